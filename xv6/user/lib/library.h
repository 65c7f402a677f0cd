// What each file of the library starts with.
#pragma once

#include "types.h"
#include "../user.h"
#include "../libc.h"
#include "../../lib/format.h"

// Marks a library function. A program that defines the same name gets its own version.
#define REPLACEABLE __attribute__((weak))

// highcalls.c
char *__next_gap(char *address);
int __map_at(char *start, uint size);
int __unmap(void *start, uint size);

// real.c
void __format_real(struct formatter *out, struct format_field *field, va_list *values);
