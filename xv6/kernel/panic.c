// Stops the kernel, and says why and where.

#include "defs.h"
#include "proc.h"

enum { BACKTRACE_DEPTH = 10 };

struct frame {
  struct frame *caller;
  uint return_address;
};

// Stops this CPU for good, except that it keeps Ctrl-A X working. Only the watchdog can end a halt
// with interrupts off, so without one it spins.
void
stop_cpu(void)
{
  cli();
  unblock_nmi(); // the panic may have come in the middle of one
  for (;;) {
    uart_discard();
    if (watchdog_works)
      __asm__ volatile("hlt");
  }
}

// Lists the return addresses on a stack, and pads the list with zeros. `first_argument` is the
// address of a function's first parameter, which lies just above its frame.
void
getcallerpcs(void *first_argument, uint callers[BACKTRACE_DEPTH])
{
  struct frame *frame = (struct frame *)first_argument - 1;
  uint page = PGROUNDDOWN((uint)frame);
  memset(callers, 0, BACKTRACE_DEPTH * sizeof *callers);
  // A frame pointer that leaves this stack's page is a user's, or damaged.
  for (int n = 0; n < BACKTRACE_DEPTH && (uint)frame - page <= PGSIZE - sizeof *frame; n++) {
    callers[n] = frame->return_address;
    frame = frame->caller;
  }
}

void
panic(char *reason)
{
  print_seize();
  cprintf("cpu%d: panic: %s\ncalled from", cpu->id, reason);
  uint callers[BACKTRACE_DEPTH];
  getcallerpcs((struct frame *)__builtin_frame_address(0) + 1, callers);
  for (int n = 0; n < BACKTRACE_DEPTH && callers[n]; n++)
    cprintf(" 0x%x", callers[n]);
  cprintf("\n");
  stop_cpu();
}
