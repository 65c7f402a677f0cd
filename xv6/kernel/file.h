// The file system in memory: cached blocks, inodes and open files.
//
// Locks are taken in this order: a directory, a file in it, a block, the disk.
#pragma once

#include "types.h"
#include "fs.h"
#include "disk.h"
#include "sleeplock.h"
#include "spinlock.h"

struct buf {
  // Under the cache's lock.
  uint block;       // 0 if it caches none
  int users;        // holding its lock or waiting for it
  int recent;       // used since the clock hand last passed
  struct buf *next; // in its hash chain

  struct sleeplock lock; // guards the rest
  int valid;
  union {
    uchar bytes[BSIZE];
    uint words[NINDIRECT];
    struct dinode inodes[INODES_PER_BLOCK];
  };
};

struct inode {
  // Under the table's lock.
  uint dev; // always ROOTDEV
  uint inum;
  int ref;

  // How many of those references are the page cache's. At 0 it has no page of this file.
  volatile int cache_refs;

  struct sleeplock lock; // guards the rest
  int valid;
  union { // the disk's copy, as a whole or by field
    struct dinode disk;
    struct {
      short type, major, minor, nlink;
      uint size, addrs[NDIRECT + 1];
    };
  };
};

struct file {
  int ref; // 0 if the slot is free
  enum { FD_NONE, FD_PIPE, FD_INODE, FD_CONSOLE, FD_NO_DRIVER } type;
  int readable, writable;
  struct pipe *pipe; // for FD_PIPE
  struct inode *ip;  // for the types after it
  uint off;          // under the inode's lock
};

enum { CONSOLE_MAJOR = 1 };

extern struct superblock super;
