// Byte and string routines. The compiler may call the mem ones on its own.

#include "defs.h"

void *
memset(void *to, int byte, uint size)
{
  void *at = to;
  uint words = size / 4;
  uint bytes = size % 4;
  __asm__ volatile("rep stosl; movl %2, %%ecx; rep stosb"
                   : "+&D"(at), "+&c"(words)
                   : "r"(bytes), "a"((uchar)byte * 0x01010101U)
                   : "memory");
  return to;
}

// Copies upward, a word at a time.
void *
memcpy(void *to, const void *from, uint size)
{
  void *at = to;
  uint words = size / 4;
  __asm__ volatile("rep movsl; movl %3, %%ecx; rep movsb"
                   : "+&D"(at), "+&S"(from), "+&c"(words)
                   : "r"(size % 4)
                   : "memory");
  return to;
}

// Like memcpy, and the two may overlap.
void *
memmove(void *to, const void *from, uint size)
{
  if ((uint)to - (uint)from >= size)
    return memcpy(to, from, size);
  while (size-- > 0)
    ((volatile char *)to)[size] = ((const char *)from)[size];
  return to;
}

int
memcmp(const void *a, const void *b, uint size)
{
  int difference = 0;
  for (uint i = 0; i < size && difference == 0; i++)
    difference = ((const uchar *)a)[i] - ((const uchar *)b)[i];
  return difference;
}

int
strlen(const char *text)
{
  const char *end = text;
  while (*end)
    end++;
  return end - text;
}

int
strncmp(const char *a, const char *b, uint limit)
{
  for (uint i = 0; i < limit; i++)
    if (a[i] != b[i] || !a[i])
      return (uchar)a[i] - (uchar)b[i];
  return 0;
}

// Fills all `size` bytes, with zeros after the string. A string that fills them gets no terminator.
char *
strncpy(char *to, const char *from, int size)
{
  for (int i = 0; i < size; i++)
    to[i] = *from ? *from++ : '\0';
  return to;
}

// Copies as much as fits in `capacity` bytes along with a terminator.
char *
safestrcpy(char *to, const char *from, int capacity)
{
  for (int i = 0; i < capacity; i++) {
    to[i] = i + 1 < capacity ? from[i] : '\0';
    if (!to[i])
      break;
  }
  return to;
}
