// More of the standard C library, for a program that asks for it. These are not in user.h because
// many programs written for the course define their own.
#pragma once

#include <stdarg.h>

#include "types.h"

int snprintf(char *to, uint size, const char *format, ...);
int vsnprintf(char *to, uint size, const char *format, va_list values);

void *memcpy(void *to, const void *from, uint size);
int memcmp(const void *a, const void *b, uint size);
void *memchr(const void *bytes, int wanted, uint size);

int strncmp(const char *a, const char *b, uint most);
char *strncpy(char *to, const char *from, uint size);
char *strcat(char *to, const char *from);
char *strncat(char *to, const char *from, uint most);
char *strrchr(const char *text, int wanted);
char *strstr(const char *text, const char *part);

void *calloc(uint count, uint size);
void *realloc(void *block, uint size);
