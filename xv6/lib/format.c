// Formatted text, for user programs and the kernel alike.

#include "format.h"

static int
is_one_of(char c, const char *set)
{
  while (*set && *set != c)
    set++;
  return *set != '\0';
}

static void
repeat(struct formatter *out, char c, int count)
{
  while (count-- > 0)
    out->put(out, c);
}

void
__format_start(struct formatter *out, struct format_field *field, const char *prefix, int length)
{
  for (const char *next = prefix; *next; next++)
    length++;
  field->width -= length;
  int padding = field->left ? 0 : field->width;
  field->width -= padding;

  repeat(out, ' ', field->zeros ? 0 : padding);
  while (*prefix)
    out->put(out, *prefix++);
  repeat(out, '0', field->zeros ? padding : 0);
}

static void
put_text(struct formatter *out, struct format_field *field, const char *text, int length)
{
  field->zeros = 0;
  __format_start(out, field, "", length);
  for (int i = 0; i < length; i++)
    out->put(out, text[i]);
}

// With a precision, the string need not have a terminator.
static void
put_string(struct formatter *out, struct format_field *field, const char *text)
{
  int length = 0;
  text = text ? text : "(null)";
  while (length != field->precision && text[length])
    length++;
  put_text(out, field, text, length);
}

static unsigned long long
take_integer(va_list *values, int size, int is_signed)
{
  if (size == 2)
    return va_arg(*values, unsigned long long);
  int unused_bits = size == -2 ? 24 : size == -1 ? 16 : 0;
  unsigned int value = va_arg(*values, unsigned int) << unused_bits;
  return is_signed ? (unsigned long long)((int)value >> unused_bits) : value >> unused_bits;
}

static void
put_integer(struct formatter *out, struct format_field *field, va_list *values)
{
  char kind = field->conversion;
  int is_signed = is_one_of(kind, "di");
  unsigned int base = is_one_of(kind, "xXp") ? 16 : kind == 'o' ? 8 : kind == 'b' ? 2 : 10;
  unsigned long long value = take_integer(values, field->size, is_signed);

  char prefix[3] = "";
  if (is_signed && (long long)value < 0) {
    prefix[0] = '-';
    value = -value;
  } else if (is_signed) {
    prefix[0] = field->sign;
  } else if (field->alternate && value != 0 && (base == 16 || base == 2)) {
    prefix[0] = '0';
    prefix[1] = kind == 'p' ? 'x' : kind;
  }

  char digits[64], ten = out->capital_hex || kind == 'X' ? 'A' : 'a';
  int count = 0;
  for (; value != 0; value /= base) {
    int digit = (int)(value % base);
    digits[count++] = (char)(digit < 10 ? '0' + digit : ten + digit - 10);
  }
  if (field->alternate && base == 8)
    digits[count++] = '0';

  int least = field->precision < 0 ? 1 : field->precision;
  field->zeros &= field->precision < 0;
  __format_start(out, field, prefix, count > least ? count : least);
  repeat(out, '0', least - count);
  while (count > 0)
    out->put(out, digits[--count]);
}

// Reads a run of digits, or takes a value for a star.
static const char *
read_number(const char *at, int *number, va_list *values)
{
  if (*at == '*') {
    *number = va_arg(*values, int);
    return at + 1;
  }
  for (*number = 0; *at >= '0' && *at <= '9'; at++)
    *number = (int)(10U * *number + (*at - '0'));
  return at;
}

// Reads what follows a percent sign, and returns the place of the field's last character.
static const char *
read_field(const char *at, struct format_field *field, va_list *values)
{
  for (; is_one_of(*at, "-0#+ "); at++) {
    field->left |= *at == '-';
    field->zeros |= *at == '0';
    field->alternate |= *at == '#';
    if (*at == '+' || (*at == ' ' && !field->sign))
      field->sign = *at;
  }
  at = read_number(at, &field->width, values);
  if (field->width < 0) {
    field->left = 1;
    field->width = (int)-(unsigned int)field->width;
  }
  if (*at == '.')
    at = read_number(at + 1, &field->precision, values);
  for (; is_one_of(*at, "hljLzt"); at++)
    field->size += *at == 'h' ? -1 : *at == 'l' ? 1 : is_one_of(*at, "jL") ? 2 : 0;

  int is_bare_l = at[-1] == 'l' && !is_one_of(*at, "diuoxXbcsfFeEgG");
  field->conversion = is_bare_l ? 'u' : *at;
  return at - is_bare_l;
}

// C would take the "% d" in "100% done" for a number. The course's programs mean it as text.
static int
is_prose(const struct format_field *field, const char *last)
{
  return field->sign == ' ' &&
         (!is_one_of(*last, "difFeEgG") || (last[1] >= 'a' && last[1] <= 'z'));
}

// Returns 0 if there is no such conversion.
static int
put_field(struct formatter *out, struct format_field *field, va_list *values)
{
  char kind = field->conversion;
  if (is_one_of(kind, "diuoxXbp")) {
    put_integer(out, field, values);
  } else if (kind == 's') {
    put_string(out, field, va_arg(*values, const char *));
  } else if (kind == 'c' || kind == '%') {
    char c = kind == 'c' ? (char)va_arg(*values, int) : '%';
    put_text(out, field, &c, 1);
  } else if (is_one_of(kind, "fFeEgG") && out->put_real) {
    out->put_real(out, field, values);
  } else {
    return 0;
  }
  repeat(out, ' ', field->width);
  return 1;
}

void
__format(struct formatter *out, const char *text, va_list *values)
{
  for (; *text; text++) {
    if (*text == '%') {
      struct format_field field = {.precision = -1};
      const char *last = read_field(text + 1, &field, values);
      if (!is_prose(&field, last) && put_field(out, &field, values)) {
        text = last;
        continue;
      }
    }
    out->put(out, *text);
  }
}
