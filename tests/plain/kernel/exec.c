// Word `n` of the file from `offset` on, or 0 past its end.
static uint
word_at(struct inode *ip, uint offset, uint n)
{
  uint word = 0;
  readi(ip, (char *)&word, offset + n * sizeof word, sizeof word);
  return word;
}

// A program is one segment at 0 and a page of stack. The word numbers are those of ELF's headers.
int
exec(char *path, char **argv)
{
  struct inode *ip = namei(path);
  if (!ip)
    return -1;
  ilock(ip);
  uint entry = word_at(ip, 0, 6);
  uint segment = word_at(ip, 0, 7);
  uint top = (word_at(ip, segment, 5) + 2 * PGSIZE - 1) & -PGSIZE;
  pde_t *fresh = word_at(ip, 0, 0) == 0x464c457f ? setupkvm() : NULL;
  int fits = fresh && allocuvm(fresh, 0, top) &&
             loaduvm(fresh, 0, ip, word_at(ip, segment, 1), word_at(ip, segment, 4)) == 0;
  iunlockput(ip);

  // main's frame and argv lie at the bottom of the stack's upper half, and the strings above them.
  uint frame[3 + MAXARG] = {-1, 0, top - PGSIZE / 2 + 3 * sizeof(uint)};
  for (uint at = top - PGSIZE / 2 + sizeof frame; fits && argv[frame[1]]; frame[1]++) {
    char *next = argv[frame[1]];
    frame[3 + frame[1]] = at;
    do
      fits = copyout(fresh, at++, next, 1) == 0;
    while (fits && *next++);
  }
  if (!fits || copyout(fresh, top - PGSIZE / 2, frame, sizeof frame) < 0)
    goto discard;

  safestrcpy(proc->name, base_name(path), sizeof proc->name);
  pde_t *old = proc->pgdir;
  proc->pgdir = fresh;
  proc->sz = top;
  reset_registers(proc->tf);
  proc->tf->eip = entry;
  proc->tf->esp = top - PGSIZE / 2;
  switchuvm(proc);
  freevm(old);
  return 0;

discard:
  if (fresh)
    freevm(fresh);
  return -1;
}
