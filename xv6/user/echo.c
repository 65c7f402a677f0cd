// echo [word...]: prints its arguments on one line.

#include "types.h"
#include "user.h"

int
main(int argc, char *argv[])
{
  // One write keeps the line whole among other processes' output. The arguments fit in a page, as
  // exec demands, and each terminator becomes a space or the newline.
  static char line[4096];
  int length = 0;
  for (int i = 1; i < argc; i++) {
    if (i > 1)
      line[length++] = ' ';
    length += (int)strlen(strcpy(line + length, argv[i]));
  }
  line[length++] = '\n';
  if (write(1, line, length) != length)
    printf(2, "echo: cannot write: the file or disk is full, or the reader has gone\n");
  exit();
}
