// Maps and protection, with POSIX's names and meanings. A call that fails changes nothing.
#pragma once

#include "types.h"

#define PROT_NONE 0
#define PROT_READ 1
#define PROT_WRITE 2 // a page that can be written can be read
#define PROT_EXEC 4  // and one that can be read can be run

#define MAP_SHARED 1
#define MAP_PRIVATE 2
#define MAP_FIXED 0x10
#define MAP_ANONYMOUS 0x20
#define MAP_ANON MAP_ANONYMOUS
#define MAP_FAILED ((void *)-1)

// msync always writes at once.
#define MS_ASYNC 1
#define MS_INVALIDATE 2
#define MS_SYNC 4

// Lengths are in bytes. `offset`, and any address that is not a hint, are multiples of 4,096.
void *mmap(void *address, uint length, int prot, int flags, int fd, int offset);
int munmap(void *address, uint length);
int mprotect(void *address, uint length, int prot);
int msync(void *address, uint length, int flags);
