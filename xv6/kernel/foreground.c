// What Ctrl-C ends. There are no signals or process groups, so it goes by the family tree.
//
// The shell is whichever process named sh last read the console, and the foreground is all its
// descendants, with their threads. Init adopts a process or thread whose parent exits, which would
// cut it off from that tree. So an orphan also gets a guardian, its nearest living ancestor, and is
// that one's ward until the shell goes on to its next command.
//
// A background job has no guardian. The shell starts it through a go-between, which is a copy of
// the shell that exits without waiting for its children.

#include "defs.h"
#include "proc.h"

static int
is_named_sh(const struct proc *p)
{
  return strncmp(p->name, "sh", sizeof p->name) == 0;
}

// Whom Ctrl-C takes for p's parent.
static struct proc *
keeper(const struct proc *p)
{
  return p->guardian ? p->guardian : p->parent;
}

// The running process is exiting, and init has not yet adopted its children. The caller holds
// ptable.lock.
void
foreground_exits(void)
{
  struct proc *self = proc, *heir = keeper(self);
  EACH_PROCESS (p)
    if (p->parent == self && is_named_sh(self))
      heir = NULL;
  EACH_PROCESS (p)
    if (keeper(p) == self)
      p->guardian = heir;
}

// A shell reads the console, if only for no bytes, before each command. What its last command left
// running is in the background from then on.
void
foreground_moves_on(void)
{
  if (!is_named_sh(proc))
    return;
  acquire(&ptable.lock);
  EACH_PROCESS (p)
    if (p->guardian == proc)
      p->guardian = NULL;
  release(&ptable.lock);
}

// The running process is reading the console. If it begins a new line, an earlier Ctrl-C is over.
void
foreground_reads(int new_line)
{
  static uint reads;
  proc->console_turn = ++reads;
  if (new_line)
    proc->cancelled = 0;
}

// Whether p is kept by the shell or by a process that is marked, or is a thread of a marked one.
static int
follows(const struct proc *p, const struct proc *shell, const char *marks)
{
  EACH_PROCESS (other)
    if (marks[other - ptable.proc] && (other == keeper(p) || other->pgdir == p->pgdir))
      return 1;
  return keeper(p) == shell;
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
    if (p->state != ZOMBIE && is_named_sh(p) && p->console_turn > (shell ? shell->console_turn : 0))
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
