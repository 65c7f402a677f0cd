// It stands apart so that argint itself needs no stack frame.
static int __attribute__((noinline)) judgearg(int n, int *word)
{
  const struct proc *caller = myproc();
  return rustvm_argument(caller->pgdir, caller->tf->esp, n, word);
}

// Argument `n`, counted from 0. rustvm judged the usual ones as the call began.
int
argint(int n, int *word)
{
  const struct proc *caller = myproc();
  if ((uint)n >= caller->readable_args)
    return judgearg(n, word);
  *word = ((int *)caller->tf->esp)[1 + n];
  return 0;
}

static int
argbuffer(int n, char **start, int size, uint access)
{
  const struct proc *caller = myproc();
  return rustvm_buffer_argument(caller->pgdir, caller->tf->esp, n, start, size, access);
}
