// The sizes of the system.
#pragma once

#ifndef LARGE_MEMORY
#define USERTOP 0xA0000   // user addresses lie below this
#define PHYSTOP 0x1000000 // the kernel uses the RAM below this
#else                     // MEMORY=large: the map of MIT's xv6
#define USERTOP 0x80000000
#define PHYSTOP 0xE000000
#define KERNBASE 0x80000000 // where the kernel sees physical address 0
#endif

#define KSTACKSIZE 4096 // bytes in each kernel stack

#define NCPU 8    // processors that are started, at most
#define NPROC 64  // processes alive at once
#define NOFILE 16 // descriptors in one process
#define NFILE 100 // open files, summed over all processes
#define NINODE 50 // distinct inodes in use at once
#define MAXARG 32 // entries in exec's argv, its closing null included

#define ROOTDEV 1 // the IDE disk that holds the file system
