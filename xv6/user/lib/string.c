// Strings.

#include "library.h"

REPLACEABLE uint
strlen(const char *text)
{
  const char *end = text;
  while (*end != '\0')
    end++;
  return end - text;
}

REPLACEABLE int
strcmp(const char *a, const char *b)
{
  for (uint i = 0;; i++) {
    int difference = (uchar)a[i] - (uchar)b[i];
    if (difference != 0 || a[i] == '\0')
      return difference;
  }
}

REPLACEABLE char *
strcpy(char *to, const char *from)
{
  for (uint i = 0;; i++) {
    to[i] = from[i];
    if (to[i] == '\0')
      return to;
  }
}

// Unlike standard C's, this never finds the terminator. Course programs rely on that.
REPLACEABLE char *
strchr(const char *text, char wanted)
{
  uint i = 0;
  while (text[i] != '\0' && text[i] != wanted)
    i++;
  return text[i] == '\0' ? NULL : (char *)&text[i];
}

// Reads an optional sign and the digits after it. A number that is too large wraps.
REPLACEABLE int
atoi(const char *digits)
{
  uint sign = digits[0] == '-' ? -1 : 1;
  uint magnitude = 0;
  for (uint i = digits[0] == '-' || digits[0] == '+'; digits[i] >= '0' && digits[i] <= '9'; i++)
    magnitude = 10 * magnitude + (digits[i] - '0');
  return (int)(sign * magnitude);
}
