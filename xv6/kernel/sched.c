// Round-robin scheduling, and sleeping. The states in ptable are all that the scheduler goes by.
//
// ptable.lock is held across every swtch: whoever leaves has taken it, and whoever arrives releases
// it. So no other CPU sees a process that is between two stacks.

#include "defs.h"
#include "proc.h"

// Takes the runnable processes in turn, by their places in the table. It is weak, so a scheduler()
// in any other file replaces it.
__attribute__((weak)) void
scheduler(void)
{
  static struct proc *turn = ptable.proc; // where the next search starts, on whichever CPU
  struct proc *loaded = NULL;             // whose page tables this CPU has

  acquire(&ptable.lock);
  for (;;) {
    struct proc *p = next_runnable(turn);
    if (!p) {
      // Once the lock is free, another CPU may free the tables that are loaded here.
      if (loaded)
        switchkvm();
      loaded = NULL;
      await_work();
      continue;
    }
    turn = p + 1;
    if (p != loaded)
      switchuvm(p);
    proc = loaded = p;
    p->state = RUNNING;
    swtch(&cpu->scheduler, p->context);
    proc = NULL;
  }
}

// The functions from here to wakeup1 need ptable.lock held.

// The first runnable process from `start` on, going round the table once, or null.
struct proc *
next_runnable(struct proc *start)
{
  for (struct proc *p = start; p < ptable.end; p++)
    if (p->state == RUNNABLE)
      return p;
  EACH_PROCESS (p)
    if (p->state == RUNNABLE)
      return p;
  return NULL;
}

// Halts this CPU until there may be something to run. The lock is free meanwhile.
void
await_work(void)
{
  cpu->idle = 1;
  cpu->intena = 0;
  release(&ptable.lock);
  // sti takes effect one instruction late, so a wake-up cannot slip in before the hlt.
  __asm__ volatile("sti; hlt; cli" : : : "memory");
  acquire(&ptable.lock);
  cpu->idle = 0;
}

// Marks a new or sleeping process as runnable, and wakes an idle CPU for it if there is one.
void
make_runnable(struct proc *p)
{
  p->state = RUNNABLE;
  // This CPU is itself on its way to the scheduler.
  if (cpu->idle) {
    cpu->idle = 0;
    return;
  }
  for (struct cpu *other = cpus; other < cpus + ncpu; other++) {
    if (other->idle) {
      other->idle = 0;
      apic_interrupt(other->apic_id, T_WAKE);
      return;
    }
  }
}

// Leaves for the scheduler. The caller has set the process's new state. It returns when the process
// is next chosen, perhaps on another CPU.
void
sched(void)
{
  if (cpu->ncli != 1)
    panic("a process left its CPU with a spin lock held");
  int intena = cpu->intena;
  if (proc->uses_fpu)
    fpu_save();
  swtch(&proc->context, cpu->scheduler);
  if (proc->uses_fpu)
    fpu_restore();
  cpu->intena = intena;
}

// Wakes every process that sleeps on `chan`.
void
wakeup1(void *chan)
{
  EACH_PROCESS (p)
    if (p->chan == chan && p->state == SLEEPING)
      make_runnable(p);
}

void
wakeup(void *chan)
{
  acquire(&ptable.lock);
  wakeup1(chan);
  release(&ptable.lock);
}

// Lets the scheduler choose again. Each tick does this, even to a process that is alone.
void
yield(void)
{
  acquire(&ptable.lock);
  proc->state = RUNNABLE;
  sched();
  release(&ptable.lock);
}

// Releases `lock` and sleeps, with no gap in which a wakeup could be missed; then takes `lock`
// again. It can also return because of a kill, so callers test their condition in a loop.
void
sleep(void *chan, struct spinlock *lock)
{
  int other_lock = lock != &ptable.lock;
  if (other_lock) {
    acquire(&ptable.lock);
    release(lock);
  }
  if (!proc->interrupted) {
    proc->chan = chan;
    proc->state = SLEEPING;
    sched();
    proc->chan = NULL;
  }
  proc->interrupted = 0;
  if (other_lock) {
    release(&ptable.lock);
    acquire(lock);
  }
}
