// Reading a line.

#include "library.h"

// Stores the next line of standard input with its line end, or the first max - 1 bytes of it.
// At the end of input the line is empty. Bytes are read singly so that none past the line is taken.
REPLACEABLE char *
gets(char *buffer, int max)
{
  if (max <= 0)
    return buffer;
  char *end = buffer;
  while (end < buffer + max - 1 && read(0, end, 1) == 1) {
    char last = *end++;
    if (last == '\n' || last == '\r')
      break;
  }
  *end = '\0';
  return buffer;
}
