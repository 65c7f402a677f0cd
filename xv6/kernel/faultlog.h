// The kernel's way into the fault log. With the log off, each use costs one test.
#pragma once

#include "proc.h"

__attribute__((cold)) int faultlog_trap(const struct trapframe *tf);
__attribute__((cold)) void faultlog_bring_in(uint address, uint size, uint access);
__attribute__((cold)) void faultlog_bring_in_string(uint address);

// rustvm reaches some user memory by its physical address, and then does a page fault's work with
// no trap. Call one of these two first, and that work is logged too.

static inline void
faultlog_range(const pde_t *pgdir, uint address, uint size, uint access)
{
  if (proc && proc->faultlog && pgdir == proc->pgdir)
    faultlog_bring_in(address, size, access);
}

static inline void
faultlog_string(const pde_t *pgdir, uint address)
{
  if (proc && proc->faultlog && pgdir == proc->pgdir)
    faultlog_bring_in_string(address);
}
