// Threads: processes that have one `pgdir`. Those with `shares_vm` set have had company.

#include "defs.h"
#include "proc.h"
#include "rustvm.h"

static struct rustvm_thread vm_threads[NPROC];

static struct rustvm_thread *
current(void)
{
  return &vm_threads[proc - ptable.proc];
}

static void
doze(void)
{
  if (clock_sleep(1) < 0)
    yield();
}

void
sharevm_init(void)
{
  rustvm_use_threads(&(struct rustvm_thread_calls){current, flush_other_cpus, doze});
}

// Gives a process that has just come from allocproc the caller's address space. If there is no
// memory for that, it frees the slot and gives -1.
int
sharevm(struct proc *np)
{
  if (rustvm_share(proc->pgdir, &vm_threads[np - ptable.proc]) < 0) {
    abandon(np);
    return -1;
  }
  np->pgdir = proc->pgdir;
  np->sz = proc->sz;
  np->shares_vm = proc->shares_vm = 1;
  return 0;
}

// Whether any other process has p's address space. The caller holds ptable.lock.
int
vm_has_others(const struct proc *p)
{
  EACH_PROCESS (other)
    if (other->pgdir == p->pgdir && other != p && other->state != UNUSED && other->state != EMBRYO)
      return 1;
  return 0;
}

// For exec: moves to another address space, and says whether the old one is now nobody's. The
// caller stops being a thread, which its parent may be waiting to hear.
int
unsharevm(pde_t *pgdir)
{
  leavevm();
  acquire(&ptable.lock);
  int is_last = !vm_has_others(proc);
  proc->pgdir = pgdir;
  proc->shares_vm = 0;
  switchuvm(proc);
  wakeup1(proc->parent);
  release(&ptable.lock);
  return is_last;
}

// sbrk, one thread at a time. It keeps each one's `sz` up to date.
int
shared_sbrk(int change)
{
  static struct spinlock lock = {.name = "sbrk"};
  acquire(&lock);
  int old_end = (int)(proc->sz = rustvm_heap_end(proc->pgdir));
  int result = growproc(change) < 0 ? -1 : old_end;
  acquire(&ptable.lock);
  EACH_PROCESS (p)
    if (p->pgdir == proc->pgdir)
      p->sz = proc->sz;
  release(&ptable.lock);
  release(&lock);
  return result;
}

// clone(body, argument, stack)
int
high_clone(const int *arguments)
{
  uint stack = arguments[2], frame[] = {~0U, arguments[1]};
  uint top = stack + PGSIZE - sizeof frame;
  if (stack % PGSIZE != 0 || rustvm_allows(proc->pgdir, stack, PGSIZE, RUSTVM_WRITE) < 0 ||
      copyout(proc->pgdir, top, frame, sizeof frame) < 0)
    return -1;
  struct proc *np = allocproc();
  if (!np || sharevm(np) < 0)
    return -1;
  inherit(np);
  np->tf->eip = arguments[0];
  np->tf->esp = top;
  np->cloned_on = stack;
  return launch(np);
}

// join(&stack). The pointer can go bad while this sleeps, so it is checked again.
int
high_join(const int *arguments)
{
  if (rustvm_allows(proc->pgdir, arguments[0], sizeof(uint), RUSTVM_WRITE) < 0)
    return -1;
  int pid = -1;
  acquire(&ptable.lock);
  struct proc *p = await_child(1);
  if (p && copyout(proc->pgdir, arguments[0], &p->cloned_on, sizeof(uint)) == 0) {
    pid = p->pid;
    freeproc(p);
  }
  release(&ptable.lock);
  return pid;
}
