// The disk format, shared by the kernel and the host tools. Include types.h and fs.h first.
//
//   block 0                unused
//   block 1                struct superblock
//   from block 2           struct dinode[ninodes]
//   from ninodes / 8 + 3   one bit per block of the disk, set when in use; then the data blocks
//
// Every number is little-endian.
#pragma once

struct superblock {
  uint size;    // blocks on the disk
  uint nblocks; // how many of them hold data
  uint ninodes;
};

struct dinode {
  short type; // as in stat.h, or 0 when free
  short major, minor;
  short nlink;
  uint size;
  uint addrs[NDIRECT + 1]; // the last names the indirect block; 0 stands for no block
};

enum {
  SUPER_BLOCK = 1,
  FIRST_INODE_BLOCK = 2,
  INODES_PER_BLOCK = BSIZE / sizeof(struct dinode),
  BITS_PER_BLOCK = BSIZE * 8,
};

static inline uint
first_bitmap_block(const struct superblock *super)
{
  return super->ninodes / INODES_PER_BLOCK + 3;
}
