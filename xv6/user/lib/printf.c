// Formatted output. A call's text is gathered and written at once, so that lines from several
// processes do not mix. Only text longer than the buffer takes more than one write.

#include <stdarg.h>

#include "library.h"

struct output {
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
add_char(struct output *out, char c)
{
  if (out->used == sizeof(out->text))
    flush(out);
  out->text[out->used++] = c;
}

static void
add_string(struct output *out, const char *text)
{
  for (const char *next = text ? text : "(null)"; *next != '\0'; next++)
    add_char(out, *next);
}

static void
add_unsigned(struct output *out, uint value, uint base)
{
  uint place = 1;
  while (value / place >= base)
    place *= base;
  for (; place > 0; place /= base)
    add_char(out, "0123456789ABCDEF"[value / place % base]);
}

static void
add_signed(struct output *out, int value)
{
  if (value < 0)
    add_char(out, '-');
  add_unsigned(out, value < 0 ? -(uint)value : (uint)value, 10);
}

REPLACEABLE void
printf(int fd, const char *format, ...)
{
  struct output out;
  out.fd = fd;
  out.used = 0;

  va_list values;
  va_start(values, format);
  for (const char *next = format; *next != '\0'; next++) {
    if (next[0] != '%' || next[1] == '\0') {
      add_char(&out, *next);
      continue;
    }
    switch (*++next) {
    case 'd':
      add_signed(&out, va_arg(values, int));
      break;
    case 'x':
    case 'p':
      add_unsigned(&out, va_arg(values, uint), 16);
      break;
    case 's':
      add_string(&out, va_arg(values, const char *));
      break;
    case 'c':
      add_char(&out, (char)va_arg(values, int));
      break;
    case '%':
      add_char(&out, '%');
      break;
    default: // An unknown conversion is shown as written, and takes no value.
      add_char(&out, '%');
      add_char(&out, *next);
    }
  }
  va_end(values);
  flush(&out);
}
