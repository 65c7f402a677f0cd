// The cost of maps and protection.
#include "bench.h"
#include "mman.h"

enum { SIZE = 256 * 1024, READ_WRITE = PROT_READ | PROT_WRITE };

static char *region;

static char *
map(void)
{
  char *start = mmap(0, SIZE, READ_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (start == MAP_FAILED)
    die("mmap");
  return start;
}

static char *
touched(char *start)
{
  for (int i = 0; i < SIZE; i += PAGE)
    start[i] = 1;
  return start;
}

static void
unmap(char *start)
{
  if (munmap(start, SIZE) < 0)
    die("munmap");
}

static void
map_untouched(void)
{
  unmap(map());
}

static void
map_touched(void)
{
  unmap(touched(map()));
}

static void
protect(void)
{
  if (mprotect(region, SIZE, PROT_READ) < 0 || mprotect(region, SIZE, READ_WRITE) < 0)
    die("mprotect");
}

int
main(void)
{
  measure("map_untouched", map_untouched);
  measure("map_touched", map_touched);
  region = touched(map());
  measure("protect", protect);
  finish();
}
