static int
below_break(uint address, uint size)
{
  return address < proc->sz && size <= proc->sz - address;
}

static int
measure(const char *string)
{
  for (int length = 0; below_break((uint)string, length + 1); length++)
    if (!string[length])
      return length;
  return -1;
}

#ifdef COURSE
int
fetchint(struct proc *p, uint address, int *value)
{
  if (p != proc || !below_break(address, sizeof *value))
    return -1;
  memmove(value, (void *)address, sizeof *value);
  return 0;
}

int
fetchstr(struct proc *p, uint address, char **string)
{
  return p == proc ? measure(*string = (char *)address) : -1;
}
#else
int
fetchint(uint address, int *value)
{
  if (!below_break(address, sizeof *value))
    return -1;
  memmove(value, (void *)address, sizeof *value);
  return 0;
}

int
fetchstr(uint address, char **string)
{
  return measure(*string = (char *)address);
}
#endif

int
argint(int n, int *value)
{
  const int *slot = (int *)proc->tf->esp + 1 + n;
  if (!below_break((uint)slot, sizeof *slot))
    return -1;
  *value = *slot;
  return 0;
}

int
argptr(int n, char **buffer, int size)
{
  return argint(n, (int *)buffer) == 0 && below_break((uint)*buffer, size) ? 0 : -1;
}

int
argstr(int n, char **string)
{
  return argint(n, (int *)string) < 0 ? -1 : measure(*string);
}
