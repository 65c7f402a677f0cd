// The first process has no parent, nor has an unused slot. Following that null pointer used to read
// the start of the program, and would now panic.
struct proc *
or_nobody(struct proc *parent)
{
  static struct proc nobody;
  return parent ? parent : &nobody;
}
