// The memory map of the tree under test, from its param.h.
#pragma once

#include "param.h"

#ifndef KERNBASE
#define KERNBASE 0U // where the kernel sees physical address 0
#endif

#define KERNEL_START (KERNBASE + 0x100000U)
#define KERNEL_END (KERNBASE + (uint)PHYSTOP)
#define VIDEO_MEMORY (KERNBASE + 0xB8000U)

// Whether there is RAM enough for a heap to reach the top of user space.
#define HEAP_CAN_FILL ((uint)USERTOP < (uint)PHYSTOP)

// The memory that one page table maps.
#define TABLE_SPAN 0x400000U
