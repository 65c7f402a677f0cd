// fstat() by name.

#include "library.h"
#include "fcntl.h"

REPLACEABLE int
stat(const char *path, struct stat *status)
{
  int result = -1;
  int fd = open(path, O_RDONLY);
  if (fd >= 0) {
    result = fstat(fd, status);
    close(fd);
  }
  return result;
}
