// Where the kernel sees physical memory, for C and assembly.
//
// RAM appears from KERNBASE on. That is 0 on the course's map, so P2V and V2P change nothing there,
// but code that uses them also works with MEMORY=large.
#pragma once

#include "param.h"

#ifndef KERNBASE
#define KERNBASE 0
#endif

#define EXTMEM 0x100000              // the physical address that the kernel is loaded at
#define KERNLINK (KERNBASE + EXTMEM) // and the address that it runs at
#define DEVSPACE 0xFE000000          // devices lie from here up, each at its physical address

// The boot directory maps with 4 MiB pages, which need no page tables.
#define BIG_PAGE_SIZE 0x400000
#define BIG_PAGE_FLAGS 0x83 // present, writable, 4 MiB

#ifdef __ASSEMBLER__
#define V2P(address) ((address)-KERNBASE)
#else
#define V2P(address) ((unsigned int)(address)-KERNBASE)
#define P2V(address) ((void *)((unsigned int)(address) + KERNBASE))
#endif
