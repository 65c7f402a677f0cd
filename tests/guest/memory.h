// Looking at, growing and touching the caller's address space.
#pragma once

#include "check.h"

// The first region of a kind. The next call overwrites the result.
static inline struct pmap_region *
region(uint kind)
{
  static struct pmap map;
  EQUAL(pmap(0, &map), 0);
  uint i = 0;
  while (i < map.region_count && map.regions[i].kind != kind)
    i++;
  CHECK(i < map.region_count);
  return &map.regions[i];
}

static inline int
free_pages(void)
{
  struct pmap map;
  EQUAL(pmap(0, &map), 0);
  return (int)map.free_pages;
}

static inline uint
heap_end(void)
{
  return (uint)sbrk(0);
}

// Moves the break, which must work, and returns where it was.
static inline char *
grow(int bytes)
{
  char *old_end = sbrk(bytes);
  CHECK(old_end != (char *)-1);
  return old_end;
}

static inline void
grow_to(uint end)
{
  grow((int)(end - heap_end()));
}

static inline char *
share(int page_number)
{
  char *page = shmem_access(page_number);
  CHECK(page != 0);
  return page;
}

static inline int
all_are(const char *bytes, int size, char value)
{
  for (int i = 0; i < size; i++)
    if (bytes[i] != value)
      return 0;
  return 1;
}

static inline int
same_bytes(const void *a, const void *b, int size)
{
  for (int i = 0; i < size; i++)
    if (((const char *)a)[i] != ((const char *)b)[i])
      return 0;
  return 1;
}

// Writes a value that depends on `mark` and the place at both ends of each page.
static inline void
stamp(char *start, int pages, int mark)
{
  for (int i = 0; i < pages; i++, start += PAGE)
    *(int *)start = *(int *)(start + PAGE - sizeof(int)) = mark * 1000 + i;
}

static inline int
stamped(const char *start, int pages, int mark)
{
  for (int i = 0; i < pages; i++, start += PAGE)
    if (*(const int *)start != mark * 1000 + i ||
        *(const int *)(start + PAGE - sizeof(int)) != mark * 1000 + i)
      return 0;
  return 1;
}

// The three kinds of access, as acts for faults().
static inline void
load(uint address)
{
  __asm__ volatile("cmpb $0, (%0)" : : "r"(address) : "cc", "memory");
}

static inline void
store(uint address)
{
  __asm__ volatile("movb $1, (%0)" : : "r"(address) : "memory");
}

static inline void
call(uint address)
{
  __asm__ volatile("call *%0" : : "r"(address) : "memory");
}

// Calls `attempt` with each kind of address that no system call may accept. The caller has no
// shared page. Its break is moved to the middle of a page, where only an exact check refuses it.
static inline void
for_each_bad_address(void (*attempt)(char *))
{
  static const uint fixed[] = {
      0,           1,          PAGE / 2,     PAGE - 1,     USERTOP - PAGE,
      USERTOP - 1, USERTOP,    VIDEO_MEMORY, KERNEL_START, KERNEL_END - PAGE,
      KERNEL_END,  0x100000,   0x7FFFFFFF,   0x80000000,   0xFE000000,
      0xFEE00020,  0xFFFFF000, 0xFFFFFFFC,   0xFFFFFFFF};
  for (int i = 0; i < COUNT(fixed); i++)
    attempt((char *)fixed[i]);
  attempt((char *)region(PMAP_GUARD)->start);
  attempt((char *)region(PMAP_GUARD)->end - 1);
  grow_to(heap_end() / PAGE * PAGE + PAGE + PAGE / 2);
  attempt(sbrk(0));
  attempt(sbrk(0) + PAGE);
}
