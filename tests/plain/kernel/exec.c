// Word `n` of the file from `offset` on, or 0 past its end.
static uint
word_at(struct inode *ip, uint offset, uint n)
{
  uint word = 0;
  readi(ip, (char *)&word, offset + n * sizeof word, sizeof word);
  return word;
}

// A program is one segment and a page of stack. The word numbers are those of ELF's headers.
int
exec(char *path, char **argv)
{
  struct inode *ip = namei(path);
  pde_t *fresh = NULL;
  uint segment, top, middle, frame[3 + MAXARG] = {-1};
  if (!ip)
    return -1;

  ilock(ip);
  uint entry = word_at(ip, 0, 6);
  segment = word_at(ip, 0, 7);
  top = (word_at(ip, segment, 2) + word_at(ip, segment, 5) + 2 * PGSIZE - 1) & -PGSIZE;
  if (word_at(ip, 0, 0) != 0x464c457f || !(fresh = setupkvm()) || !allocuvm(fresh, 0, top) ||
      loaduvm(fresh, (char *)word_at(ip, segment, 2), ip, word_at(ip, segment, 1),
              word_at(ip, segment, 4)) < 0)
    goto discard;
  iunlockput(ip);
  ip = NULL;

  // main's frame and argv start in the middle of the stack's page, and the strings follow them.
  middle = top - PGSIZE / 2;
  frame[2] = middle + 3 * sizeof(uint);
  for (uint at = middle + sizeof frame; argv[frame[1]]; frame[1]++) {
    char *next = argv[frame[1]];
    frame[3 + frame[1]] = at;
    do {
      if (copyout(fresh, at++, next, 1) < 0)
        goto discard;
    } while (*next++);
  }
  copyout(fresh, middle, frame, sizeof frame);

  safestrcpy(proc->name, base_name(path), sizeof proc->name);
  pde_t *old = proc->pgdir;
  proc->pgdir = fresh;
  proc->sz = top;
  reset_registers(proc->tf);
  proc->tf->eip = entry;
  proc->tf->esp = middle;
  switchuvm(proc);
  freevm(old);
  return 0;

discard:
  if (ip)
    iunlockput(ip);
  if (fresh)
    freevm(fresh);
  return -1;
}
