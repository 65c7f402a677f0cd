// Replaces the running program.

#include "defs.h"
#include "proc.h"

// Word `n` of the file from `offset` on, or 0 past its end.
static uint
word_at(struct inode *ip, uint offset, uint n)
{
  uint word = 0;
  readi(ip, (char *)&word, offset + n * sizeof word, sizeof word);
  return word;
}

static const char *
base_name(const char *path)
{
  const char *slash = path + strlen(path);
  while (slash > path && slash[-1] != '/')
    slash--;
  return slash;
}

// A program is one segment, a spare page and a page of stack. The word numbers are ELF's.
int
exec(char *path, char **argv)
{
  struct proc *self = myproc();
  pde_t *fresh = NULL;
  uint segment, top, middle, frame[3 + MAXARG] = {-1};
  struct inode *ip = namei(path);
  if (!ip)
    return -1;

#ifdef MIT
  begin_op();
#endif
  ilock(ip);
  uint entry = word_at(ip, 0, 6);
  segment = word_at(ip, 0, 7);
  top = (word_at(ip, segment, 2) + word_at(ip, segment, 5) + 3 * PGSIZE - 1) & -PGSIZE;
  if (word_at(ip, 0, 0) != 0x464c457f || !(fresh = setupkvm()) || !allocuvm(fresh, 0, top) ||
      loaduvm(fresh, (char *)word_at(ip, segment, 2), ip, word_at(ip, segment, 1),
              word_at(ip, segment, 4)) < 0)
    goto discard;
  iunlockput(ip);
  ip = NULL;
#ifdef MIT
  end_op();
  clearpteu(fresh, (char *)top - 2 * PGSIZE);
#endif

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

  safestrcpy(self->name, base_name(path), sizeof self->name);
  pde_t *old = self->pgdir;
  self->pgdir = fresh;
  self->sz = top;
  reset_registers(self->tf);
  self->tf->eip = entry;
  self->tf->esp = middle;
  switchuvm(self);
  freevm(old);
  return 0;

discard:
  if (ip) {
    iunlockput(ip);
#ifdef MIT
    end_op();
#endif
  }
  if (fresh)
    freevm(fresh);
  return -1;
}
