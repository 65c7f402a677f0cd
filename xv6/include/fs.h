// The limits of the file system, and what reading a directory gives. Include types.h first.
#pragma once

#define BSIZE 512 // bytes in a disk block
#define ROOTINO 1 // the inode of "/"

#define NDIRECT 12                       // blocks that an inode lists itself
#define NINDIRECT (BSIZE / sizeof(uint)) // blocks that its indirect block lists
#define MAXFILE (NDIRECT + NINDIRECT)    // blocks in the largest file

#define DIRSIZ 14 // longer names are cut to this many bytes

struct dirent {
  ushort inum;       // 0 marks an unused entry
  char name[DIRSIZ]; // padded with zeros; a full-length name has no terminator
};
