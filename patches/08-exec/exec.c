#include "stat.h"
#include "rustvm.h"

// Reading a device as if it were a program would wait for the keyboard.
static int
isfile(struct inode *locked)
{
  struct stat status;
  stati(locked, &status);
  return status.type == T_FILE;
}
