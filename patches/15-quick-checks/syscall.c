// Argument `n`, counted from 0. The stack pointer is checked like any other address.
int
argint(int n, int *word)
{
  const struct proc *caller = myproc();
  return rustvm_argument(caller->pgdir, caller->tf->esp, n, word);
}

static int
argbuffer(int n, char **start, int size, uint access)
{
  const struct proc *caller = myproc();
  return rustvm_buffer_argument(caller->pgdir, caller->tf->esp, n, start, size, access);
}
