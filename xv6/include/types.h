// Short names for the unsigned integers, shared by the kernel and user programs.
#pragma once

typedef unsigned char uchar;
typedef unsigned short ushort;
typedef unsigned int uint;

// One entry of a page directory. A `pde_t *` stands for a whole address space.
typedef uint pde_t;

#ifndef NULL
#define NULL (0)
#endif
