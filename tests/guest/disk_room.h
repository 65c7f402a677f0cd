// Filling the disk, and measuring its room by doing so. Meant for a small disk.
#pragma once

#include "files.h"

enum { LARGEST_FILE = MAXFILE * BSIZE };

// Writes until the file or the disk is full, and returns the bytes that went in.
static inline int
fill_file(int fd)
{
  static char chunk[8 * BSIZE];
  int total = 0;
  for (int written; (written = write(fd, chunk, sizeof(chunk))) != -1; total += written)
    CHECK(written > 0);
  return total;
}

// Each of these makes numbered files in the current directory, and returns how many.

static inline int
use_all_inodes(void)
{
  int count = 0;
  for (int fd; (fd = open(numbered(count), O_CREATE | O_WRONLY)) >= 0; count++)
    close(fd);
  return count;
}

static inline int
use_all_blocks(int *bytes)
{
  int count = 0;
  *bytes = 0;
  for (int size = 1; size > 0; count++) {
    int fd = must_open(numbered(count), O_CREATE | O_WRONLY);
    size = fill_file(fd);
    *bytes += size;
    close(fd);
  }
  return count;
}

static inline void
remove_numbered(int count)
{
  for (int i = 0; i < count; i++)
    EQUAL(unlink(numbered(i)), 0);
}

// A directory never shrinks, so work that must give back every block is done in one of its own.
static inline void
enter_new_directory(char *path)
{
  EQUAL(mkdir(path), 0);
  EQUAL(chdir(path), 0);
}

static inline void
remove_own_directory(char *path)
{
  EQUAL(chdir("/"), 0);
  EQUAL(unlink(path), 0);
}

struct disk_room {
  int inodes, bytes;
};

static inline void
measure_disk(struct disk_room *room)
{
  enter_new_directory("/measure");
  remove_numbered(use_all_blocks(&room->bytes));
  room->inodes = use_all_inodes();
  remove_numbered(room->inodes);
  remove_own_directory("/measure");
}

static inline void
check_disk_room(const struct disk_room *before)
{
  struct disk_room now;
  measure_disk(&now);
  EQUAL(now.inodes, before->inodes);
  EQUAL(now.bytes, before->bytes);
}

// Runs a case in a directory of its own. It must leave that empty, and the disk's room as it was.
#define RUN_ON_DISK(body, room)                                                                    \
  (enter_new_directory("/case"), RUN(body), remove_own_directory("/case"), check_disk_room(room))
