static int
below_break(const struct proc *p, uint address, uint size)
{
  return address < p->sz && size <= p->sz - address;
}

int
fetchint(struct proc *p, uint address, int *value)
{
  if (!below_break(p, address, sizeof *value))
    return -1;
  memmove(value, (void *)address, sizeof *value);
  return 0;
}

int
fetchstr(struct proc *p, uint address, char **string)
{
  *string = (char *)address;
  for (int length = 0; below_break(p, address, length + 1); length++)
    if (!(*string)[length])
      return length;
  return -1;
}

int
argint(int n, int *value)
{
  return fetchint(proc, proc->tf->esp + (n + 1) * sizeof *value, value);
}

int
argptr(int n, char **buffer, int size)
{
  return argint(n, (int *)buffer) == 0 && below_break(proc, (uint)*buffer, size) ? 0 : -1;
}

int
argstr(int n, char **string)
{
  return argint(n, (int *)string) < 0 ? -1 : fetchstr(proc, (uint)*string, string);
}
