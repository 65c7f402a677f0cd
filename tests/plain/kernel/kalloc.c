#include "proc.h"

// The free pages, as a stack of their addresses.
static struct {
  struct spinlock lock;
  uint count;
  char *pages[PHYSTOP / PGSIZE];
} spare = {.lock.name = "spare"};

void
kinit(void)
{
  extern char end[];
  for (char *page = (char *)PHYSTOP - PGSIZE; page >= end; page -= PGSIZE)
    spare.pages[spare.count++] = page;
}

char *
kalloc(void)
{
  acquire(&spare.lock);
  char *page = spare.count ? spare.pages[--spare.count] : NULL;
  release(&spare.lock);
  return page;
}

void
kfree(char *page)
{
  acquire(&spare.lock);
  spare.pages[spare.count++] = page;
  release(&spare.lock);
}
