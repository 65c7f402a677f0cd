// The stubs for the calls of highcalls.h. One of the same name in usys.S takes the place of any.

#include "highcalls.h"
#include "mman.h"
#include "mutex.h"
#include "pmap.h"
#include "traps.h"

#define TEXT(words) #words
#define STUB(name, number, vector)                                                                 \
  __asm__(".text; .weak " #name "; .type " #name ", @function; " #name ":"                         \
          "mov $" TEXT(number) ", %eax; int $" TEXT(vector) "; ret")
#define HIGH_CALL(name) STUB(name, HIGH_##name, T_SYSCALL)

HIGH_CALL(mmap);
HIGH_CALL(munmap);
HIGH_CALL(mprotect);
HIGH_CALL(msync);
HIGH_CALL(lseek);
HIGH_CALL(pmap_region);
HIGH_CALL(pmap_page);
HIGH_CALL(pmap_walk);

// The rest is for malloc, which must reach these calls whatever a project has done with their
// names.

static uint
page_up(uint address)
{
  enum { PAGE = 4096 };
  return (address + PAGE - 1) / PAGE * PAGE;
}

// Where the next regions from `address` on end, and a gap or the top of user space begins; or null.
char *
__next_gap(char *address)
{
  struct pmap_region region;
  uint end = page_up((uint)address);
  if (__call(HIGH_pmap_region, 0, end, &region) < 0)
    return NULL;
  do
    end = page_up(region.end);
  while (__call(HIGH_pmap_region, 0, end, &region) == 0 && region.start == end);
  return (char *)end;
}

int
__unmap(void *start, uint size)
{
  return __call(HIGH_munmap, start, size);
}

// Maps memory at `start` if that is free. MAP_FIXED would replace another thread's new map.
int
__map_at(char *start, uint size)
{
  char *got = (char *)__call(HIGH_mmap, start, size, PROT_READ | PROT_WRITE,
                             MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (got != start && got != MAP_FAILED)
    __unmap(got, size);
  return got == start ? 0 : -1;
}
