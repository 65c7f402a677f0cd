// Lets rustvm finish what it put off for this page. False if the access is forbidden.
//
// The kernel faults here only where a system call strays past what it checked. Such a trap leaves
// the stack unaligned, and Rust counts on 16 bytes, hence the attribute.
static int __attribute__((noinline, force_align_arg_pointer))
finishfault(const struct trapframe *tf)
{
  return proc && rustvm_fault(proc->pgdir, rcr2(), tf->err) == 0;
}
