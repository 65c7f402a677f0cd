// Making and examining small files.
#pragma once

#include "check.h"

static inline int
must_open(char *path, int mode)
{
  int fd = open(path, mode);
  CHECK(fd >= 0);
  return fd;
}

static inline void
make_file(char *path, void *contents, int size)
{
  unlink(path);
  int fd = must_open(path, O_CREATE | O_WRONLY);
  EQUAL(write(fd, contents, size), size);
  EQUAL(close(fd), 0);
}

static inline int
exists(char *path)
{
  struct stat status;
  return stat(path, &status) == 0;
}

// The descriptor that the next open would give.
static inline int
next_descriptor(void)
{
  int fd = dup(1);
  close(fd);
  return fd;
}

// A name for each number below 26 to the power of 3. The next call overwrites the result.
static inline char *
numbered(int number)
{
  static char name[] = "n...";
  for (int i = 3; i > 0; i--, number /= 26)
    name[i] = (char)('a' + number % 26);
  return name;
}
