// The helpers, and the C library functions that compiled Rust expects to find. The final link
// makes all of these local, so they cannot clash with a kernel's own.

#define RUSTVM_BUILDING
#include "helpers.h"

int
helper_call_kernel(rustvm_kernel_function *function, const unsigned int arguments[4])
{
  if (rustvm_call_kernel)
    return rustvm_call_kernel(function, arguments);
  return function(arguments[0], arguments[1], arguments[2], arguments[3]);
}

void
helper_copy(void *to, const void *from, unsigned int size)
{
  unsigned int words = size / 4;
  unsigned int bytes = size % 4;
  __asm__ volatile("rep movsl" : "+D"(to), "+S"(from), "+c"(words) : : "memory");
  __asm__ volatile("rep movsb" : "+D"(to), "+S"(from), "+c"(bytes) : : "memory");
}

void *
memcpy(void *to, const void *from, unsigned int size)
{
  helper_copy(to, from, size);
  return to;
}

void *
memset(void *to, int byte, unsigned int size)
{
  void *next = to;
  __asm__ volatile("rep stosb" : "+D"(next), "+c"(size) : "a"(byte) : "memory");
  return to;
}

unsigned int
strlen(const char *text)
{
  unsigned int length = 0;
  while (text[length])
    length++;
  return length;
}
