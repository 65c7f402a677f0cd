// The string functions of standard C that the course's library lacks. They call none of the
// course's, since a program may have replaced those with something different.

#include "library.h"

static uint
length_up_to(const char *text, uint most)
{
  uint length = 0;
  while (length < most && text[length] != '\0')
    length++;
  return length;
}

static int
compare(const uchar *a, const uchar *b, uint size, int stop_at_terminator)
{
  for (uint i = 0; i < size; i++)
    if (a[i] != b[i] || (stop_at_terminator && a[i] == '\0'))
      return a[i] - b[i];
  return 0;
}

static char *
append(char *to, const char *from, uint most)
{
  char *end = to + length_up_to(to, -1U);
  for (; most > 0 && *from != '\0'; most--)
    *end++ = *from++;
  *end = '\0';
  return to;
}

REPLACEABLE int
memcmp(const void *a, const void *b, uint size)
{
  return compare(a, b, size, 0);
}

REPLACEABLE int
strncmp(const char *a, const char *b, uint most)
{
  return compare((const uchar *)a, (const uchar *)b, most, 1);
}

REPLACEABLE void *
memchr(const void *bytes, int wanted, uint size)
{
  for (const uchar *at = bytes; size > 0; at++, size--)
    if (*at == (uchar)wanted)
      return (void *)at;
  return NULL;
}

// Fills the rest with zeros. A string of `size` bytes or more gets no terminator.
REPLACEABLE char *
strncpy(char *to, const char *from, uint size)
{
  uint length = length_up_to(from, size);
  for (uint i = 0; i < size; i++)
    to[i] = i < length ? from[i] : '\0';
  return to;
}

REPLACEABLE char *
strcat(char *to, const char *from)
{
  return append(to, from, -1U);
}

REPLACEABLE char *
strncat(char *to, const char *from, uint most)
{
  return append(to, from, most);
}

REPLACEABLE char *
strrchr(const char *text, int wanted)
{
  const char *found = NULL;
  do {
    if (*text == (char)wanted)
      found = text;
  } while (*text++ != '\0');
  return (char *)found;
}

REPLACEABLE char *
strstr(const char *text, const char *part)
{
  uint length = length_up_to(part, -1U);
  do {
    if (compare((const uchar *)text, (const uchar *)part, length, 1) == 0)
      return (char *)text;
  } while (*text++ != '\0');
  return NULL;
}
