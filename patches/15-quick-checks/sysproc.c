int
sys_pmap(void)
{
  int pid;
  char *map;
  if (argint(0, &pid) != 0 || argptr(1, &map, sizeof(struct pmap)) != 0)
    return -1;
  // Brings the buffer in now, so that writing the answer does not outdate it.
  rustvm_check(myproc()->pgdir, (uint)map, sizeof(struct pmap), RUSTVM_WRITE);
  return pmap(pid ? pid : myproc()->pid, (struct pmap *)map);
}
