// Files that are mapped, and their bytes as `read` gives them.
#pragma once

#include "files.h"
#include "mapping.h"
#include "unistd.h"

static inline void
write_at(int fd, int offset, const void *bytes, int size)
{
  EQUAL(lseek(fd, offset, SEEK_SET), offset);
  EQUAL(write(fd, bytes, size), size);
}

static inline int
size_of(int fd)
{
  struct stat status;
  EQUAL(fstat(fd, &status), 0);
  return (int)status.size;
}

// A new file of so many copies of a byte, open for reading and writing, at its end.
static inline int
new_file(char *path, int size, char filler)
{
  char block[BSIZE];
  memset(block, filler, BSIZE);
  unlink(path);
  int fd = must_open(path, O_CREATE | O_RDWR);
  for (int done = 0; done < size; done += BSIZE)
    write_at(fd, done, block, size - done < BSIZE ? size - done : BSIZE);
  return fd;
}

// Whether `read` gives these bytes from an offset on.
static inline int
file_has(int fd, int offset, const void *wanted, int size)
{
  char block[BSIZE];
  EQUAL(lseek(fd, offset, SEEK_SET), offset);
  for (int done = 0; done < size; done += BSIZE) {
    int run = size - done < BSIZE ? size - done : BSIZE;
    if (read(fd, block, run) != run || !same_bytes(block, (const char *)wanted + done, run))
      return 0;
  }
  return 1;
}

static inline char *
map_file(int fd, int first_page, int pages)
{
  return must_map(0, pages, READ_WRITE, MAP_SHARED, fd, first_page * PAGE);
}

static inline void
must_unmap(void *start, int pages)
{
  EQUAL(munmap(start, (uint)pages * PAGE), 0);
}
