// Whole pages.

#include "defs.h"
#include "memlayout.h"
#include "proc.h"

// The free pages, as a stack of their addresses.
static struct {
  struct spinlock lock;
  uint count;
  char *pages[PHYSTOP / PGSIZE];
} spare = {.lock.name = "spare"};

// The lowest goes on top.
static void
stack_up(const char *first, char *limit)
{
  for (char *page = limit - PGSIZE; page >= first; page -= PGSIZE)
    spare.pages[spare.count++] = page;
}

#ifdef COURSE
void
kinit(void)
{
  extern char end[];
  stack_up(end, P2V(PHYSTOP));
}
#else
void
kinit1(void *first, void *limit)
{
  stack_up(first, limit);
}

void
kinit2(void *first, void *limit)
{
  stack_up(first, limit);
}
#endif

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
#ifdef COURSE
  memset(page, 0x5A, PGSIZE);
#endif
  acquire(&spare.lock);
  spare.pages[spare.count++] = page;
  release(&spare.lock);
}
