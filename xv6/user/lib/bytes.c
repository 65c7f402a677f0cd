// Filling and copying memory. These use the string instructions, a word at a time, because a
// compiler may turn the equivalent C loop into a call to the very function it is compiling.

#include "library.h"

static void
copy_upward(void *to, const void *from, uint size)
{
  uint words = size / 4, rest = size % 4;
  __asm__ volatile("rep movsl" : "+D"(to), "+S"(from), "+c"(words) : : "memory");
  __asm__ volatile("rep movsb" : "+D"(to), "+S"(from), "+c"(rest) : : "memory");
}

static void
copy_downward(char *to, const char *from, uint size)
{
  to += size - 1;
  from += size - 1;
  __asm__ volatile("std; rep movsb; cld" : "+D"(to), "+S"(from), "+c"(size) : : "memory", "cc");
}

REPLACEABLE void *
memset(void *to, int byte, uint size)
{
  void *next = to;
  uint words = size / 4, rest = size % 4, pattern = (uchar)byte * 0x01010101U;
  __asm__ volatile("rep stosl" : "+D"(next), "+c"(words) : "a"(pattern) : "memory");
  __asm__ volatile("rep stosb" : "+D"(next), "+c"(rest) : "a"(pattern) : "memory");
  return to;
}

// The ranges may overlap.
REPLACEABLE void *
memmove(void *to, const void *from, int size)
{
  if (size <= 0)
    return to;
  if ((uint)to - (uint)from < (uint)size)
    copy_downward(to, from, size);
  else
    copy_upward(to, from, size);
  return to;
}

// Compilers call this to copy a structure.
REPLACEABLE void *
memcpy(void *to, const void *from, uint size)
{
  copy_upward(to, from, size);
  return to;
}
