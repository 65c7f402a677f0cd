// Making maps, and looking at them.
#pragma once

#include "memory.h"
#include "mman.h"

enum { READ_WRITE = PROT_READ | PROT_WRITE };
enum { PRIVATE = MAP_PRIVATE | MAP_ANONYMOUS, SHARED = MAP_SHARED | MAP_ANONYMOUS };

#define UNMAPPED_READ "unmapped address read"
#define READ_ONLY "write to read-only memory"
#define PROTECTED "access to protected memory"

static inline char *
must_map(void *address, int pages, int prot, int flags, int fd, int offset)
{
  char *start = mmap(address, (uint)pages * PAGE, prot, flags, fd, offset);
  CHECK(start != MAP_FAILED);
  return start;
}

static inline char *
map_pages(int pages, int flags)
{
  return must_map(0, pages, READ_WRITE, flags, -1, 0);
}

static inline struct pmap_region
region_from(const void *address)
{
  struct pmap_region found;
  EQUAL(pmap_region(0, (uint)address, &found), 0);
  return found;
}

// A digest of every region's bounds, kind and rights, and of the count of spare pages.
static inline uint
layout_digest(void)
{
  uint digest = (uint)spare_pages();
  for (struct pmap_region it = {0}; pmap_region(0, it.end, &it) == 0;)
    digest = ((digest * 31 + it.start) * 31 + it.end) * 31 + it.kind * 4 + it.rights;
  return digest;
}

#define REFUSED(attempt)                                                                           \
  do {                                                                                             \
    uint digest_before = layout_digest();                                                          \
    EQUAL(attempt, -1);                                                                            \
    EQUAL(layout_digest(), digest_before);                                                         \
  } while (0)

// Whether a system call may read a range, and whether it may write one.
static inline int
kernel_reads(const void *start, int size)
{
  int ends[2];
  EQUAL(pipe(ends), 0);
  int result = write(ends[1], (void *)start, size);
  close_both(ends);
  return result == size;
}

static inline int
kernel_writes(void *start, int size)
{
  int ends[2];
  EQUAL(pipe(ends), 0);
  for (int i = 0; i < size; i++)
    post(ends[1]);
  int result = read(ends[0], start, size);
  close_both(ends);
  return result == size;
}
