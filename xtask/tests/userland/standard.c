// Prints results that standard C fixes. It runs in xv6, and on the host with the host's C library
// and compiler helpers, and the two must agree.

#if __STDC_HOSTED__
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#define PUT_LINE(text) puts(text)
#define END() return 0
#else
#include "types.h"
#include "user.h"
#include "libc.h"
#define PUT_LINE(text) printf(1, "%s\n", text)
#define END() exit()
#endif

#ifndef SEED
#define SEED 1
#endif

#define COUNT(array) (sizeof(array) / sizeof((array)[0]))
#define ANY(array) (array)[next() % COUNT(array)]
#define SHOW(...) (snprintf(line, sizeof(line), __VA_ARGS__), PUT_LINE(line))

typedef unsigned long long wide;

static char line[1200];

static wide
next(void)
{
  static wide state = SEED | 1;
  state ^= state << 13;
  state ^= state >> 7;
  state ^= state << 17;
  return state;
}

// Numbers of every length are equally likely.
static wide
any_number(void)
{
  wide bits = next();
  return next() % 16 == 0 ? 0 : bits >> next() % 64;
}

// Makes a format such as "%-08.3llx|%d", and shows it. The last field finds a value taken wrongly.
static const char *
any_format(const char *size, const char *conversions)
{
  static const char *const flags[] = {"", "", "-", "0", "+", " ", "#", "-0", "+0", "#0", "+ "};
  static const char *const widths[] = {"", "", "1", "6", "25"};
  static const char *const precisions[] = {"", "", "", ".", ".1", ".2", ".5", ".21"};
  static char format[32];
  char conversion[] = {conversions[next() % strlen(conversions)], '\0'};
  strcpy(format, "%");
  const char *flag = ANY(flags);
  // A space before an unsigned conversion is text here, and glibc drops zeros that %#g should keep.
  if (!(flag[0] == ' ' && strchr("uoxXs", conversion[0])) &&
      !(flag[0] == '#' && strchr("gG", conversion[0])))
    strcat(format, flag);
  strcat(format, ANY(widths));
  strcat(format, ANY(precisions));
  return strcat(strcat(strcat(format, size), conversion), "|%d");
}

#define SHOW_ANY(size, conversions, value)                                                         \
  do {                                                                                             \
    const char *format = any_format(size, conversions);                                            \
    int length = snprintf(line, sizeof(line), "%s ", format);                                      \
    snprintf(line + length, sizeof(line) - length, format, value, 7);                              \
    PUT_LINE(line);                                                                                \
  } while (0)

static double
any_real(void)
{
  static const double notable[] = {0,    -0.0,   0.5,  1.5,      2.5,    0.125,  9.5,
                                   0.05, 99.996, 1e-4, 999999.5, 100000, 1e-310, 1e22};
  union {
    wide bits;
    double real;
  } any = {next()};
  switch (next() % 8) {
  case 0:
    return any.real == any.real ? any.real : __builtin_inf();
  case 1:
  case 2:
    return (int)any.bits / 4096.0;
  case 3:
  case 4:
    any.bits = (any.bits & ~(0x7FFULL << 52)) | (1000 + next() % 50) << 52;
    return any.real;
  default:
    return ANY(notable);
  }
}

static void
formats(void)
{
  static const char *const short_sizes[] = {"", "", "h", "hh"};
  static const char *const words[] = {"", "a", "several letters"};
  for (int i = 0; i < 150; i++) {
    const char *size = ANY(short_sizes);
    SHOW_ANY(size, "diuoxX", (int)any_number());
    SHOW_ANY("ll", "diuoxX", any_number());
    SHOW_ANY("", "s", ANY(words));
    SHOW_ANY("", "feEgG", any_real());
    SHOW_ANY("l", "fg", any_real());
  }
  SHOW("%ld %lu %zu %jd %lld", -8L, 9UL, sizeof(int), -__INTMAX_MAX__, -__LONG_LONG_MAX__ - 1);
  SHOW("[%*d] [%*d] [%.*s] [%.*s] [%3c] [%-3c] %%", 4, 1, -4, 2, 2, "abc", -1, "abc", 'x', 'y');
  SHOW("%Lf %5f %F %#g", 1.25L, (double)__builtin_nan(""), -__builtin_inf(), 1.5);
  SHOW("%.1080f %f", __DBL_DENORM_MIN__, 1.0);
  SHOW("%.770e %f", __DBL_MIN__ * (2 - __DBL_EPSILON__), __DBL_MAX__);
  char small[4];
  SHOW("%d %s", snprintf(small, sizeof(small), "%d", 12345), small);
  SHOW("%d", snprintf(0, 0, "%5d", 1));
}

static void
arithmetic(void)
{
  for (int i = 0; i < 200; i++) {
    wide a = any_number(), b = any_number();
    b += b == 0;
    long long x = (long long)(i % 2 ? a : -a), y = (long long)(i % 4 < 2 ? b : -b);
    SHOW("%llx %llx: %llx %llx %llx %llx", a, b, a / b, a % b, x / y, x % y);
    SHOW("%d %d %d %d %d", __builtin_popcountll(a), __builtin_popcount(a), __builtin_ctzll(b),
         __builtin_ffsll(x), __builtin_clrsbll(x));
  }
  volatile _Complex double z = __builtin_complex(3.0, 4.0), w = __builtin_complex(1.0, -2.0);
  volatile int exponent = -3;
  SHOW("%g %g %g %g", __real__(z * w), __imag__(z * w), __real__(z / w), __imag__(z / w));
  SHOW("%g", __builtin_powi(2, exponent));
}

static int
sign(int value)
{
  return (value > 0) - (value < 0);
}

static int
place(const void *found, const char *text)
{
  return found ? (int)((const char *)found - text) : -1;
}

static void
strings(void)
{
  static const char *const words[] = {"\0\0\0", "a\0x", "ab\0", "abab", "b\xFF\0", "bab"};
  for (int i = 0; i < 100; i++) {
    const char *a = ANY(words), *b = ANY(words);
    int n = (int)(next() % 5);
    char joined[16] = "", padded[] = "......";
    strncat(strcat(joined, a), b, n);
    strncpy(padded, a, n);
    SHOW("%d %d %d %d %d %d %x %x", sign(strncmp(a, b, n)), sign(memcmp(a, b, n)),
         place(strstr(a, b), a), place(strrchr(a, b[0]), a), place(memchr(a, b[1], n), a),
         (int)strlen(joined), padded[n / 2] & 0xFF, padded[n] & 0xFF);
  }
}

static void
heap(void)
{
  free(memset(malloc(64), 1, 64));
  char *block = calloc(8, 8);
  SHOW("%d %d", block[0], block[63]);
  strcpy(block, "kept");
  for (int size = 10; size < 100000; size *= 3) {
    char *moved = realloc(block, size);
    block = moved ? moved : block;
    block[size - 1] = 0;
    PUT_LINE(block);
  }
  free(block);
  volatile __SIZE_TYPE__ half = __SIZE_MAX__ / 2 + 2;
  block = calloc(half, 2);
  PUT_LINE(block ? "the size wrapped" : "refused");
  free(block);
}

int
main(void)
{
  formats();
  arithmetic();
  strings();
  heap();
  END();
}
