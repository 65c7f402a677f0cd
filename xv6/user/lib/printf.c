// Formatted output. A call's text is gathered and written at once, so that lines from several
// processes do not mix. Only text longer than the buffer takes more than one write.

#include "library.h"

struct output {
  struct formatter formatter;
  int fd;
  int used;
  char text[1024];
};

static void
flush(struct output *out)
{
  if (out->used > 0)
    write(out->fd, out->text, out->used);
  out->used = 0;
}

static void
put(struct formatter *formatter, char c)
{
  struct output *out = (struct output *)formatter;
  if (out->used == sizeof(out->text))
    flush(out);
  out->text[out->used++] = c;
}

REPLACEABLE void
printf(int fd, const char *format, ...)
{
  struct output out;
  out.formatter = (struct formatter){.put = put, .capital_hex = 1, .put_real = __format_real};
  out.fd = fd;
  out.used = 0;

  va_list values;
  va_start(values, format);
  __format(&out.formatter, format, &values);
  va_end(values);
  flush(&out);
}
