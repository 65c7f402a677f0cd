int
sys_pmap(void)
{
  int pid;
  char *map;
  if (argint(0, &pid) != 0 || argptr(1, &map, sizeof(struct pmap)) != 0)
    return -1;
  return pmap(pid ? pid : myproc()->pid, (struct pmap *)map);
}
