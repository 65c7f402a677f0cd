// The formatter behind printf, snprintf and the kernel's cprintf. Its functions have reserved
// names, so that no program's own can clash with them.
#pragma once

#include <stdarg.h>

// One conversion as it was written: %-08.3ld is {.left, .zeros, 8, 3, size 1, 'd'}.
struct format_field {
  char left, zeros, alternate; // the flags -, 0 and #
  char sign;                   // what goes before a positive number: '+', ' ' or nothing
  int width, precision;        // the precision is negative if none was given
  int size;                    // 1 for l, 2 for ll, j and L, -1 for h, -2 for hh
  char conversion;
};

// Put this at the start of a structure that says where the text goes.
struct formatter {
  void (*put)(struct formatter *, char);
  int capital_hex; // the course's printf gives %x and %p in capitals, and its cprintf does not
  // Takes and writes the value for %f, %e or %g. The kernel, which has no floating point, has none.
  void (*put_real)(struct formatter *, struct format_field *, va_list *);
};

// Knows C's flags, widths, precisions and sizes, and %d %i %u %o %x %X %b %p %c %s %%. %l alone is
// %lu. Anything else is shown as written and takes no value, as in "100% done".
void __format(struct formatter *out, const char *text, va_list *values);

// Writes what goes before a field's last `length` characters: the padding and a prefix such as "-".
// What remains of the width is left in the field, and __format pads it out afterwards.
void __format_start(struct formatter *out, struct format_field *field, const char *prefix,
                    int length);
