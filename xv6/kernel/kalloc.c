// Whole pages for the kernel's own use, from rustvm's pool.

#include "defs.h"
#include "rustvm.h"

void
kinit(void)
{
  extern char end[];
  rustvm_init(end);
}

// A page that holds stale bytes, or null when all that is free has been promised to processes.
char *
kalloc(void)
{
  return rustvm_frame_alloc();
}

void
kfree(char *page)
{
  rustvm_frame_free(page);
}
