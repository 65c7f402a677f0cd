// Lets rustvm finish what it put off for this page. False if the access is forbidden.
//
// The kernel too faults here, when a system call touches such a page. That trap leaves the stack
// unaligned, and Rust counts on 16 bytes, hence the attribute.
static int __attribute__((noinline, force_align_arg_pointer))
finishfault(const struct trapframe *tf)
{
  struct proc *owner = myproc();
  int outcome = owner ? rustvm_fault(owner->pgdir, rcr2(), tf->err) : -1;
  if (outcome <= 0)
    return outcome == 0;
  // Only with threads or overcommit: the memory is gone, and the process must end. A system call
  // first finishes on scratch memory.
  owner->killed = 1;
  if ((tf->cs & 3) != 0)
    return 0;
  owner->missing_page = rcr2() & -PGSIZE;
  return 1;
}
