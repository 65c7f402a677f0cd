// Formatting into memory. The course has no such function, so %x is in lower case, as in C.

#include "library.h"

struct output {
  struct formatter formatter;
  char *text;
  uint size, length;
};

static void
put(struct formatter *formatter, char c)
{
  struct output *out = (struct output *)formatter;
  if (out->length < out->size)
    out->text[out->length] = c;
  out->length++;
}

// Stores as much as fits beside a terminator, and returns the length of the whole text.
REPLACEABLE int
vsnprintf(char *to, uint size, const char *format, va_list values)
{
  struct output out = {{.put = put, .put_real = __format_real}, to, size, 0};
  va_list copy;
  va_copy(copy, values);
  __format(&out.formatter, format, &copy);
  va_end(copy);
  if (size > 0)
    to[out.length < size ? out.length : size - 1] = '\0';
  return (int)out.length;
}

REPLACEABLE int
snprintf(char *to, uint size, const char *format, ...)
{
  va_list values;
  va_start(values, format);
  int length = vsnprintf(to, size, format, values);
  va_end(values);
  return length;
}
