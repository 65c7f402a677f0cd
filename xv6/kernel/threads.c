// Threads: processes that have one `pgdir`. Those with `shares_vm` set have had company.

#include "defs.h"
#include "proc.h"
#include "faultlog.h"
#include "rustvm.h"

// The last word of a stack that thread_create has mapped lies above the thread's first frame, so
// inherit_stacks can use it.
enum { LINK_OFFSET = PGSIZE - sizeof(uint) };

static struct rustvm_thread vm_threads[NPROC];

static struct rustvm_thread *
vm_thread(const struct proc *p)
{
  return &vm_threads[p - ptable.proc];
}

static struct rustvm_thread *
current(void)
{
  return vm_thread(proc);
}

void
sharevm_init(void)
{
  rustvm_use_threads(
      &(struct rustvm_thread_calls){.current = current, .flush_others = flush_other_cpus});
}

// Gives a process that has just come from allocproc the caller's address space. If there is no
// memory for that, it frees the slot and gives -1.
int
sharevm(struct proc *np)
{
  if (rustvm_add_thread(proc->pgdir, vm_thread(np)) < 0) {
    abandon(np);
    return -1;
  }
  np->pgdir = proc->pgdir;
  np->sz = proc->sz;
  np->shares_vm = proc->shares_vm = 1;
  return 0;
}

// Undoes sharevm, if `p` is a thread that the caller has given up making.
void
leavevm_unborn(struct proc *p)
{
  if (p->state == EMBRYO && p->shares_vm)
    rustvm_cancel_thread(proc->pgdir, vm_thread(p));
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

// sbrk, for a thread. Another may move the break at any moment, so this does not go by `sz`. It
// only keeps each thread's `sz` up to date.
int
shared_sbrk(int change)
{
  uint old_end = rustvm_sbrk(proc->pgdir, change);
  if (!old_end)
    return -1;
  acquire(&ptable.lock);
  uint end = rustvm_heap_end(proc->pgdir);
  EACH_PROCESS (p)
    if (p->pgdir == proc->pgdir)
      p->sz = end;
  release(&ptable.lock);
  return (int)old_end;
}

// A thread that is ready to be launched at `body`, on the page at `stack`; or null.
static struct proc *
new_thread(uint body, uint stack, uint stack_pointer)
{
  struct proc *np = allocproc();
  if (!np || sharevm(np) < 0)
    return NULL;
  inherit(np);
  np->tf->eip = body;
  np->tf->esp = stack_pointer;
  np->cloned_on = stack;
  return np;
}

// clone(body, argument, stack)
int
high_clone(const int *arguments)
{
  uint stack = arguments[2];
  faultlog_range(proc->pgdir, stack, PGSIZE, RUSTVM_WRITE);
  uint stack_pointer = rustvm_push_thread_frame(proc->pgdir, stack, arguments[1]);
  struct proc *np = stack_pointer ? new_thread(arguments[0], stack, stack_pointer) : NULL;
  return np ? launch(np) : -1;
}

// The guard page under it goes too.
static int
unmap_stack(uint stack)
{
  return rustvm_unmap(proc->pgdir, stack - PGSIZE, 2 * PGSIZE);
}

// The running thread is leaving its address space, by whatever way.
void
drop_own_stack(void)
{
  uint stack = proc->own_stack;
  proc->own_stack = 0;
  if (stack)
    unmap_stack(stack);
}

// A child of fork runs on its copy of the caller's stack. It has copies of the other threads'
// stacks too, and may have pointers into them. So they stay until it makes a thread of its own, in
// a list that runs through their last words.
void
inherit_stacks(struct proc *np)
{
  np->own_stack = proc->own_stack;
  np->unused_stacks = proc->unused_stacks;
  acquire(&ptable.lock);
  EACH_PROCESS (other) {
    // A thread that is younger than the child may have got its stack after the copy was made.
    uint stack = other->own_stack;
    if (stack && other->pgdir == proc->pgdir && other != proc && other->pid < np->pid &&
        copyout(np->pgdir, stack + LINK_OFFSET, &np->unused_stacks, sizeof(uint)) == 0)
      np->unused_stacks = stack;
  }
  release(&ptable.lock);
}

// A list that the program has overwritten ends at the first link that leads to no map.
static void
drop_unused_stacks(void)
{
  uint stack = proc->unused_stacks;
  int next;
  while (stack && fetchint(proc, stack + LINK_OFFSET, &next) == 0 && unmap_stack(stack) == 0)
    stack = next;
  proc->unused_stacks = 0;
}

// thread_create(body, argument). The kernel maps and unmaps the stack, since only it sees every way
// in which a thread can end, and since a maker that is killed still finishes this call.
int
high_thread_create(const int *arguments)
{
  drop_unused_stacks();
  uint guard =
      rustvm_map(proc->pgdir, 0, 2 * PGSIZE, 0, RUSTVM_MAP_PRIVATE | RUSTVM_MAP_ANONYMOUS, NULL);
  if (!guard)
    return -1;
  uint stack = guard + PGSIZE, stack_pointer = 0;
  if (rustvm_protect(proc->pgdir, stack, PGSIZE, RUSTVM_PROT_READ | RUSTVM_PROT_WRITE) == 0) {
    faultlog_range(proc->pgdir, stack, PGSIZE, RUSTVM_WRITE);
    stack_pointer = rustvm_push_aligned_thread_frame(proc->pgdir, stack, arguments[1]);
  }
  struct proc *np = stack_pointer ? new_thread(arguments[0], stack, stack_pointer) : NULL;
  if (!np) {
    unmap_stack(stack);
    return -1;
  }
  np->own_stack = stack;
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
