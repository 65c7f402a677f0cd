// What compilers call to multiply and divide complex numbers, and for __builtin_powi. These stand
// in for libgcc. They work in long double, where no float or double can overflow on the way.

#include "library.h"

// NOLINTBEGIN(bugprone-macro-parentheses): the argument is a type
#define DEFINE_HELPERS(type, letter)                                                               \
  REPLACEABLE _Complex type __mul##letter##c3(type a, type b, type c, type d)                      \
  {                                                                                                \
    long double x = c, y = d;                                                                      \
    return __builtin_complex((type)(a * x - b * y), (type)(a * y + b * x));                        \
  }                                                                                                \
  REPLACEABLE _Complex type __div##letter##c3(type a, type b, type c, type d)                      \
  {                                                                                                \
    long double x = c, y = d, norm = x * x + y * y;                                                \
    return __builtin_complex((type)((a * x + b * y) / norm), (type)((b * x - a * y) / norm));      \
  }                                                                                                \
  REPLACEABLE type __powi##letter##f2(type base, int exponent)                                     \
  {                                                                                                \
    return (type)power(base, exponent);                                                            \
  }
// NOLINTEND(bugprone-macro-parentheses)

static long double
power(long double base, int exponent)
{
  long double result = 1;
  for (int left = exponent; left != 0; left /= 2) {
    if (left % 2 != 0)
      result *= base;
    base *= base;
  }
  return exponent < 0 ? 1 / result : result;
}

DEFINE_HELPERS(float, s)
DEFINE_HELPERS(double, d)
DEFINE_HELPERS(long double, x)
