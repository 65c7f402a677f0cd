// Round-robin scheduling from one queue, and sleeping. An idle CPU halts until it is poked.
//
// ptable.lock is held across every swtch: whoever leaves has taken it, and whoever arrives releases
// it. So no other CPU sees a process that is between two stacks.

#include "defs.h"
#include "proc.h"

static struct proc *queue_head, *queue_tail;
static struct proc *sleepers;

static void
enqueue(struct proc *p)
{
  p->state = RUNNABLE;
  p->next = NULL;
  if (queue_head)
    queue_tail->next = p;
  else
    queue_head = p;
  queue_tail = p;
}

// Queues `p` and finds it an idle CPU if there is one. The caller holds ptable.lock.
void
make_runnable(struct proc *p)
{
  enqueue(p);
  // A CPU in an interrupt from idle, or with an exiting process, is about to look anyway.
  if (cpu->idle) {
    cpu->idle = 0;
    return;
  }
  for (struct cpu *other = cpus; other < cpus + ncpu; other++) {
    if (other->idle) {
      other->idle = 0;
      apic_poke(other->apic_id);
      return;
    }
  }
}

static void
idle(void)
{
  cpu->idle = 1;
  cpu->had_interrupts = 0;
  release(&ptable.lock);
  // sti takes effect one instruction late, so a poke cannot slip in before the hlt.
  __asm__ volatile("sti; hlt; cli" : : : "memory");
  acquire(&ptable.lock);
}

void
scheduler(void)
{
  acquire(&ptable.lock);
  for (;;) {
    while (!queue_head)
      idle();
    while (queue_head) {
      struct proc *p = queue_head;
      queue_head = p->next;
      p->state = RUNNING;
      cpu->idle = 0;
      proc = p;
      switchuvm(p);
      swtch(&cpu->context, p->context);
      proc = NULL;
    }
    // Once the lock is free, another CPU may free the tables that are loaded here.
    switchkvm();
  }
}

// Returns when the process is next chosen, perhaps on another CPU.
static void
leave_cpu(void)
{
  if (cpu->cli_depth != 1)
    panic("a process left its CPU with a spin lock held");
  int had_interrupts = cpu->had_interrupts;
  swtch(&proc->context, cpu->context);
  cpu->had_interrupts = had_interrupts;
}

// Goes to the back of the queue, if there is a queue.
void
yield(void)
{
  acquire(&ptable.lock);
  if (queue_head) {
    enqueue(proc);
    leave_cpu();
  }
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
    proc->state = SLEEPING;
    proc->chan = chan;
    proc->next = sleepers;
    sleepers = proc;
    leave_cpu();
  }
  proc->interrupted = 0;
  if (other_lock) {
    release(&ptable.lock);
    acquire(lock);
  }
}

// Wakes the sleepers on `chan`, and `also`.
static void
wake(void *chan, struct proc *also)
{
  struct proc **link = &sleepers;
  while (*link) {
    struct proc *p = *link;
    if (p->chan == chan || p == also) {
      *link = p->next;
      make_runnable(p);
    } else {
      link = &p->next;
    }
  }
}

void
wakeup(void *chan)
{
  acquire(&ptable.lock);
  wake(chan, NULL);
  release(&ptable.lock);
}

// The last three need ptable.lock held.
void
wakeup_locked(void *chan)
{
  wake(chan, NULL);
}

// Ends `p`'s sleep, or else its next one: it may have just tested `killed`, and be on its way
// there.
void
interrupt_sleep(struct proc *p)
{
  p->interrupted = 1;
  wake(NULL, p);
}

// Leaves the CPU for good, as a zombie for the parent to collect.
void
retire(void)
{
  cpu->idle = !queue_head;
  wake(proc->parent, NULL);
  proc->state = ZOMBIE;
  leave_cpu();
  panic("a zombie ran");
}
