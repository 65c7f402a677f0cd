#include "rustvm.h"

extern char end[];

// Hands all the memory after the kernel's image to rustvm.
void
kinit(void)
{
  rustvm_init(end);
}

// One page, holding stale bytes. Gives 0 once every free page is promised to some process.
char *
kalloc(void)
{
  return rustvm_frame_alloc();
}

// Panics unless the page came from kalloc and is still out.
void
kfree(char *page)
{
  rustvm_frame_free(page);
}
