// Drops the last call's strings, and notes how many arguments can be read in place.
static inline void
begincall(struct proc *caller, uint stack_pointer)
{
  caller->readable_args = rustvm_begin_call(caller->pgdir, stack_pointer);
}
