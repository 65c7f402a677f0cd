// What fstat() and stat() report. Include types.h first.
#pragma once

#define T_DIR 1
#define T_FILE 2
#define T_DEV 3

struct stat {
  short type;  // T_DIR, T_FILE or T_DEV
  int dev;     // the disk it is stored on
  uint ino;    // its inode on that disk
  short nlink; // how many directory entries name it
  uint size;   // in bytes
};
