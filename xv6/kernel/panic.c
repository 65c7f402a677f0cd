// Stops the kernel, and says why and where.

#include "defs.h"
#include "proc.h"

enum { BACKTRACE_DEPTH = 12 };

struct frame {
  struct frame *caller;
  uint return_address;
};

void
halt(void)
{
  for (;;)
    __asm__ volatile("cli; hlt");
}

void
panic(char *reason)
{
  print_seize();
  cprintf("cpu%d: panic: %s\ncalled from", cpu->id, reason);

  // A frame pointer that leaves this stack's page is a user's, or damaged.
  struct frame *frame = __builtin_frame_address(0);
  uint page = (uint)frame / PGSIZE * PGSIZE;
  for (int depth = 0; depth < BACKTRACE_DEPTH && (uint)frame - page <= PGSIZE - sizeof *frame;
       depth++, frame = frame->caller)
    cprintf(" 0x%x", frame->return_address);
  cprintf("\n");
  halt();
}
