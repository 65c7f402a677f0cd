#include "rustvm.h"

extern char data[];

// Builds the kernel's page tables, once. Its code and constants, below `data`, are read-only.
void
kvmalloc(void)
{
  rustvm_map_kernel(data);
#ifdef MIT
  rustvm_enable_paging();
#endif
}

// A new address space, which shares the kernel's tables and has no user pages. 0 if there is no
// memory for it.
pde_t *
setupkvm(void)
{
  return rustvm_space_new();
}

#ifdef COURSE
// Starts paging on this CPU. Read-only pages bind the kernel too.
void
vmenable(void)
{
  rustvm_enable_paging();
}
#endif

// Leaves a process's address space for the one that maps only the kernel.
void
switchkvm(void)
{
  rustvm_switch_kernel();
}

// The user pages are still C's to free. The kernel's tables are rustvm's.
void
freevm(pde_t *pgdir)
{
  deallocuvm(pgdir, USERTOP, 0);
#ifdef MIT
  // So are the tables that C made for them. rustvm made the last one.
  for (uint slot = 0; slot < (USERTOP - 1) / (1024 * PGSIZE); slot++) {
    if (pgdir[slot] & 1)
      kfree((char *)(pgdir[slot] & -PGSIZE) + KERNBASE);
    pgdir[slot] = 0;
  }
#endif
  rustvm_space_free(pgdir);
}
