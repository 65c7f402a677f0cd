#include "rustvm.h"

// Says why a process is ending, if one of its system calls found its memory gone. That can happen
// under any lock, even the console's, so it could not be said at the time.
static void
explainkill(struct proc *ending)
{
  if (!ending->missing_page)
    return;
  cprintf("pid %d %s: killed in a system call\n%s at 0x%x\n", ending->pid, ending->name,
          rustvm_starved_at(ending->pgdir) ? "out of memory" : "system call lost its buffer",
          ending->missing_page);
  ending->missing_page = 0;
}
