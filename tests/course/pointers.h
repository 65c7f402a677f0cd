// Hands one bad pointer to every kind of system call that takes one.
#pragma once

#include "course.h"

// The 8 bytes at `bad` are not all the process's own.
static inline void
expect_buffer_refused(uint address)
{
  void *bad = (void *)address;
  char kept[9];
  int fds[2];
  printf(1, "trying a buffer at 0x%x\n", address);
  EXPECT(pipe(fds), 0);
  EXPECT(write(fds[1], bad, 8), -1);
  EXPECT(write(fds[1], "12345678", 8), 8);
  EXPECT(read(fds[0], bad, 8), -1);
  // The refused calls neither added to the pipe nor took from it.
  close(fds[1]);
  EXPECT(read(fds[0], kept, sizeof kept), 8);
  close(fds[0]);

  EXPECT(pipe(bad), -1);
  EXPECT(fstat(1, bad), -1);
}

// No string that is all the process's own starts at `address`.
static inline void
expect_string_refused(uint address)
{
  char *bad = (char *)address;
  char *argv[2];
  printf(1, "trying a string at 0x%x\n", address);
  EXPECT(open(bad, O_CREATE | O_RDWR), -1);
  EXPECT(mkdir(bad), -1);
  EXPECT(mknod(bad, 1, 1), -1);
  EXPECT(link("echo", bad), -1);
  EXPECT(link(bad, "linked"), -1);
  EXPECT(unlink(bad), -1);
  EXPECT(chdir(bad), -1);

  argv[0] = 0;
  EXPECT(exec(bad, argv), -1);
  argv[0] = bad;
  argv[1] = 0;
  if (bad != 0) // a null entry just ends the list
    EXPECT(exec("echo", argv), -1);
}
