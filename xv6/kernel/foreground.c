// What Ctrl-C ends. There are no signals or process groups, so it goes by the family tree.
//
// The shell is whichever process named sh last read the console, and the foreground is all its
// descendants, with their threads and those threads' descendants. A background job is none of
// those: its parent has exited, and init has adopted it.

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

// Whether p is a child of the shell, or of a process that is marked, or a thread of one.
static int
follows(const struct proc *p, const struct proc *shell, const char *marks)
{
  EACH_PROCESS (other)
    if (marks[other - ptable.proc] && (other == p->parent || other->pgdir == p->pgdir))
      return 1;
  return p->parent == shell;
}

// Marks one more process of the foreground, and returns it, or null when all are marked.
static struct proc *
mark_next(const struct proc *shell, char *marks)
{
  EACH_PROCESS (p) {
    if (p != shell && p->parent && p->state != ZOMBIE && !marks[p - ptable.proc] &&
        follows(p, shell, marks)) {
      marks[p - ptable.proc] = 1;
      return p;
    }
  }
  return NULL;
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
    static char marks[NPROC];
    memset(marks, 0, sizeof marks);
    for (struct proc *p; (p = mark_next(shell, marks));) {
      p->cancelled = found = 1;
      mark_killed(p);
    }
  }
  release(&ptable.lock);
  return found;
}
