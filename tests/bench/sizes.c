// How cost grows with size, from 32 KiB up to 64 MiB or the most that a process can have. Each row
// is named WORK@KIB.
#include "bench.h"

enum { SMALLEST = 32 * 1024, LARGEST = 64 * 1024 * 1024, FEW_ROUNDS = 4 };

static char *heap;
static int size;

static void
touch(void)
{
  char *end = heap + size;
  for (char *page = heap; page < end; page += PAGE)
    *(volatile char *)page = 1;
}

static void
sbrk_untouched(void)
{
  sbrk(size);
  sbrk(-size);
}

static void
sbrk_touched(void)
{
  sbrk(size);
  touch();
  sbrk(-size);
}

static void
fork_exit(void)
{
  in_child(nothing);
}

static void
fork_dirty(void)
{
  in_child(touch);
}

static void
row(char *name, void (*work)(void))
{
  printf(1, "bench %s@%d %d\n", name, size / 1024, cost_of(FEW_ROUNDS, work));
}

int
main(void)
{
  for (size = SMALLEST; size <= LARGEST && (heap = sbrk(size)) != (char *)-1; size *= 2) {
    touch();
    row("fork", fork_exit);
    row("fork_dirty", fork_dirty);
    sbrk(-size);
    row("sbrk_untouched", sbrk_untouched);
    row("sbrk_touched", sbrk_touched);
  }
  finish();
}
