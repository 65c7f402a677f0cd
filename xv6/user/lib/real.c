// %f, %e and %g. A double is a whole number times a power of two, so its decimal expansion ends.
// This works out all of it, and so every digit that is shown is exact and rightly rounded.

#include "library.h"

enum { FRACTION_BITS = 52, BIAS = 1023, NOT_FINITE = 0x7FF, MOST_DIGITS = 770 };

struct decimal {
  uchar digits[MOST_DIGITS]; // the least significant first
  int count;
  int lowest; // the power of ten that digits[0] stands for
};

static int
digit_at(const struct decimal *number, int power)
{
  int index = power - number->lowest;
  return index >= 0 && index < number->count ? number->digits[index] : 0;
}

// The power of ten that the first digit stands for.
static int
highest(const struct decimal *number)
{
  return number->count > 0 ? number->lowest + number->count - 1 : 0;
}

// Multiplies the digits from `first` up by a small factor, and adds `carry` to them.
static void
multiply_add(struct decimal *number, int first, int factor, int carry)
{
  for (int i = first; i < number->count || carry > 0; i++) {
    if (i == number->count)
      number->digits[number->count++] = 0;
    carry += number->digits[i] * factor;
    number->digits[i] = carry % 10;
    carry /= 10;
  }
}

// Makes `whole` times 2 to the `exponent`. Halving is multiplying by 5 and moving the point.
static void
expand(struct decimal *number, unsigned long long whole, int exponent)
{
  number->count = number->lowest = 0;
  for (int bit = FRACTION_BITS; bit >= 0; bit--)
    multiply_add(number, 0, 2, (int)(whole >> bit & 1));
  for (; exponent > 0; exponent--)
    multiply_add(number, 0, 2, 0);
  for (; exponent < 0; exponent++, number->lowest--)
    multiply_add(number, 0, 5, 0);
}

// Drops the digits below this power of ten. Exactly one half goes to the even neighbour.
static void
round_at(struct decimal *number, int power)
{
  int dropped = power - number->lowest, breaks_tie = digit_at(number, power) % 2;
  for (int below = number->lowest; below < power - 1; below++)
    breaks_tie |= digit_at(number, below);
  int next = digit_at(number, power - 1);
  if (next > 5 || (next == 5 && breaks_tie))
    multiply_add(number, dropped, 1, 1);
  for (int i = 0; i < dropped && i < number->count; i++)
    number->digits[i] = 0;
}

static void
put_decimal(struct formatter *out, struct format_field *field, const char *sign,
            struct decimal *number)
{
  int is_capital = field->conversion < 'a', style = field->conversion | ('a' - 'A');
  int places = field->precision < 0 ? 6 : field->precision;
  places -= style == 'g' && places > 0; // %g counts the digit before the point too
  round_at(number, (style == 'f' ? 0 : highest(number)) - places);

  int top = highest(number);
  int is_scientific = style == 'e' || (style == 'g' && (top < -4 || top > places));
  int units = is_scientific ? top : 0; // the digit before the point
  int first = top > units ? top : units, last = (style == 'f' ? 0 : top) - places;
  while (style == 'g' && !field->alternate && last < units && digit_at(number, last) == 0)
    last++;

  int has_point = last < units || field->alternate, magnitude = top < 0 ? -top : top;
  int exponent_length = !is_scientific ? 0 : magnitude < 100 ? 4 : 5;
  __format_start(out, field, sign, first - last + 1 + has_point + exponent_length);
  for (int power = first; power >= last; power--) {
    out->put(out, (char)('0' + digit_at(number, power)));
    if (power == units && has_point)
      out->put(out, '.');
  }
  if (is_scientific) {
    out->put(out, is_capital ? 'E' : 'e');
    out->put(out, top < 0 ? '-' : '+');
    for (int place = magnitude < 100 ? 10 : 100; place > 0; place /= 10)
      out->put(out, (char)('0' + magnitude / place % 10));
  }
}

// A long double is shown to a double's precision.
void
__format_real(struct formatter *out, struct format_field *field, va_list *values)
{
  union {
    double real;
    unsigned long long bits;
  } value = {field->size == 2 ? (double)va_arg(*values, long double) : va_arg(*values, double)};
  const char sign[] = {value.bits >> 63 ? '-' : field->sign, '\0'};
  unsigned long long leading_one = 1ULL << FRACTION_BITS, fraction = value.bits % leading_one;
  int exponent = (int)(value.bits >> FRACTION_BITS) & NOT_FINITE;

  if (exponent == NOT_FINITE) {
    field->zeros = 0;
    __format_start(out, field, sign, 3);
    for (const char *name = fraction ? "nan" : "inf"; *name; name++)
      out->put(out, (char)(field->conversion < 'a' ? *name - 'a' + 'A' : *name));
    return;
  }
  struct decimal number;
  if (exponent == 0) // too small to have the leading one
    expand(&number, fraction, 1 - BIAS - FRACTION_BITS);
  else
    expand(&number, leading_one + fraction, exponent - BIAS - FRACTION_BITS);
  put_decimal(out, field, sign, &number);
}
