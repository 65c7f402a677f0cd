// What Ctrl-C ends. There are no signals or process groups, so it goes by the family tree.
//
// The shell is whichever process named sh last read the console, and the foreground is all its
// descendants. A background job is none of those: its parent has exited, and init has adopted it.

#include "defs.h"
#include "proc.h"

// The running process is reading the console. If it begins a new line, an earlier Ctrl-C is over.
void
foreground_reads(int new_line)
{
  static uint reads;
  proc->console_turn = ++reads;
  if (new_line)
    proc->cancelled = 0;
}

static int
descends_from(const struct proc *p, const struct proc *ancestor)
{
  while (p && p->parent != ancestor)
    p = p->parent;
  return p != NULL;
}

// Kills the foreground, and returns whether there was any.
int
foreground_end(void)
{
  acquire(&ptable.lock);
  struct proc *shell = NULL;
  EACH_PROCESS (p)
    if (p->state != ZOMBIE && strncmp(p->name, "sh", sizeof p->name) == 0 &&
        p->console_turn > (shell ? shell->console_turn : 0))
      shell = p;

  int found = 0;
  if (shell) {
    shell->cancelled = 1;
    EACH_PROCESS (p) {
      if (p->state != ZOMBIE && descends_from(p, shell)) {
        p->cancelled = found = 1;
        mark_killed(p);
      }
    }
  }
  release(&ptable.lock);
  return found;
}
