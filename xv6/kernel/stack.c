// Kernel stacks. Each is painted when it is made, so the paint that is left shows how deep it has
// ever been used.

#include "defs.h"
#include "proc.h"

enum { PAINT = 0x5a };

_Static_assert(KSTACKSIZE == PGSIZE, "KSTACKSIZE must be 4096: a kernel stack is one page");
_Static_assert(NCPU >= 1 && NCPU <= 255, "NCPU must be from 1 to 255");
_Static_assert(NPROC + NCPU <= 3584, "NPROC + NCPU must be at most 3584: each has a kernel stack");
// A slot's stack and disk buffers are made at boot, and take nearly half of this.
_Static_assert(NPROC <= PHYSTOP / 12288, "NPROC must be at most PHYSTOP / 12288");

// The lowest address of a new stack.
char *
stack_new(void)
{
  char *stack = kstackalloc();
  if (!stack)
    panic("no memory for the kernel stacks");
  return memset(stack, PAINT, KSTACKSIZE);
}

static uint
least_paint(uint so_far, const char *stack)
{
  uint painted = 0;
  while (painted < so_far && (!stack || stack[painted] == PAINT))
    painted++;
  return painted;
}

// An idle CPU takes interrupts on an almost empty stack. So the two figures, added, bound the
// deepest call that was made with the deepest interrupt on top of it.
void
stack_report(void)
{
  uint process = KSTACKSIZE;
  uint idle = KSTACKSIZE;
  for (int slot = 0; slot < NPROC; slot++)
    process = least_paint(process, ptable.proc[slot].kstack);
  for (int id = 0; id < ncpu; id++)
    idle = least_paint(idle, cpus[id].stack);
  cprintf("kernel stacks: process %d, idle %d of %d bytes used\n", KSTACKSIZE - process,
          KSTACKSIZE - idle, KSTACKSIZE);
}
