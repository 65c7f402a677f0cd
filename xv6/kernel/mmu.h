// The processor's flag bits and page-table format (Intel SDM volume 3, "System architecture
// overview" and "32-bit paging"). rustvm writes the page tables: C may only read them.
#pragma once

// EFLAGS
#define FL_TF (1 << 8)  // single-step
#define FL_IF (1 << 9)  // interrupts are enabled
#define FL_DF (1 << 10) // string instructions run downward
#define FL_NT (1 << 14) // this task was called by another, to which iret returns
#define FL_VM (1 << 17) // virtual-8086 mode

// CR0
#define CR0_PE (1 << 0)   // protected mode
#define CR0_MP (1 << 1)   // CR0_TS stops fwait too
#define CR0_EM (1 << 2)   // there is no floating-point unit
#define CR0_TS (1 << 3)   // floating-point and MMX instructions raise T_DEVICE
#define CR0_NE (1 << 5)   // floating-point errors raise T_FPERR
#define CR0_WP (1 << 16)  // read-only pages bind the kernel too
#define CR0_PG 0x80000000 // paging

#define DPL_USER 3 // the low two bits of %cs in user mode

#define PGSIZE 4096
#define PGSHIFT 12

// These take a number or a pointer, and give the same type.
#define PGROUNDDOWN(address) ((__typeof__((address) + 0))((uint)(address) / PGSIZE * PGSIZE))
#define PGROUNDUP(address) ((__typeof__((address) + 0))PGROUNDDOWN((uint)(address) + PGSIZE - 1))

// The top ten bits of an address index the directory, and the next ten a table.
#define NPDENTRIES 1024
#define NPTENTRIES 1024
#define PDXSHIFT 22
#define PTXSHIFT PGSHIFT
#define PDX(address) ((uint)(address) >> PDXSHIFT)
#define PTX(address) (((uint)(address) >> PTXSHIFT) % NPTENTRIES)

// An entry of either level is a physical address plus these bits.
#define PTE_P (1 << 0)  // present
#define PTE_W (1 << 1)  // writable
#define PTE_U (1 << 2)  // open to user mode
#define PTE_A (1 << 5)  // accessed
#define PTE_D (1 << 6)  // dirty
#define PTE_PS (1 << 7) // a directory entry that maps 4 MiB
#define PTE_FLAGS(entry) ((uint)(entry) % PGSIZE)
#define PTE_ADDR(entry) PGROUNDDOWN((uint)(entry))

#ifndef __ASSEMBLER__
#include "types.h"
typedef uint pte_t;
#endif
