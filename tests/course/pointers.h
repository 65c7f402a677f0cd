// Hands one bad pointer to every system call that takes one.
#pragma once

#include "course.h"

#define EXPECT_REFUSED(call, format)                                                               \
  (CHECK(format " must return -1", address), expect_number(call, -1))

// Opens a new file. The name is two letters, of which this is the second.
static inline int
create_file(char letter)
{
  char name[] = {'f', letter, 0};
  return open(name, O_CREATE | O_RDWR);
}

// The 8 bytes at `address` are not all the process's own.
static inline void
expect_buffer_refused(uint address)
{
  char program[] = {'s', 'h', 0};
  void *bad = (void *)address;
  int output = create_file('o'), input = open(program, O_RDONLY);
  EXPECT_REFUSED(write(output, bad, 8), "write(fd, 0x%x, 8)");
  EXPECT_REFUSED(read(input, bad, 8), "read(fd, 0x%x, 8)");
  EXPECT_REFUSED(fstat(input, bad), "fstat(fd, 0x%x)");
  EXPECT_REFUSED(pipe(bad), "pipe(0x%x)");
  close(output);
  close(input);
}

// No string that is all the process's own starts at `address`.
static inline void
expect_string_refused(uint address)
{
  char program[] = {'e', 'c', 'h', 'o', 0}, name[] = {'f', 'l', 0};
  char *bad = (char *)address;
  char *argv[2];
  argv[0] = program;
  argv[1] = 0;
  EXPECT_REFUSED(open(bad, O_CREATE | O_RDWR), "open(0x%x, O_CREATE | O_RDWR)");
  EXPECT_REFUSED(mkdir(bad), "mkdir(0x%x)");
  EXPECT_REFUSED(mknod(bad, 1, 1), "mknod(0x%x, 1, 1)");
  EXPECT_REFUSED(link(program, bad), "link(\"echo\", 0x%x)");
  EXPECT_REFUSED(link(bad, name), "link(0x%x, \"fl\")");
  EXPECT_REFUSED(unlink(bad), "unlink(0x%x)");
  EXPECT_REFUSED(chdir(bad), "chdir(0x%x)");
  EXPECT_REFUSED(exec(bad, argv), "exec(0x%x, argv)");
  argv[0] = bad;
  if (bad) // a null entry just ends the list
    EXPECT_REFUSED(exec(program, argv), "exec(\"echo\", argv) with argv[0] = 0x%x");
}

// The 4 bytes at `address` are not all the process's own.
static inline void
expect_argv_refused(uint address)
{
  char program[] = {'e', 'c', 'h', 'o', 0};
  EXPECT_REFUSED(exec(program, (char **)address), "exec(\"echo\", 0x%x)");
}
