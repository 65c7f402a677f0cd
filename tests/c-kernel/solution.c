// The new code of a student's solution in C, to go at the end of the C kernel's vm.c.

enum { SHARED_PAGES = 4 };

static char shared[SHARED_PAGES][PGSIZE] __attribute__((aligned(PGSIZE)));

// The number of the shared page that an entry maps, or -1.
int
shared_number(uint entry)
{
  uint number = (entry - (uint)shared) / PGSIZE;
  return number < SHARED_PAGES ? (int)number : -1;
}

uint
shared_floor(pde_t *pgdir)
{
  uint floor = USERTOP;
  while (shared_number(*walkpgdir(pgdir, floor - PGSIZE, 0)) >= 0)
    floor -= PGSIZE;
  return floor;
}

static uint
shared_address(pde_t *pgdir, int number)
{
  for (uint at = shared_floor(pgdir); at < USERTOP; at += PGSIZE)
    if (shared_number(*walkpgdir(pgdir, at, 0)) == number)
      return at;
  return 0;
}

void
inherit_shared(pde_t *child, pde_t *parent)
{
  for (uint at = shared_floor(parent); at < USERTOP; at += PGSIZE)
    *walkpgdir(child, at, 0) = *walkpgdir(parent, at, 0);
}

int
sys_shmem_access(void)
{
  int number;
  if (argint(0, &number) < 0 || (uint)number >= SHARED_PAGES)
    return 0;
  uint next = shared_floor(proc->pgdir) - PGSIZE;
  if (!shared_address(proc->pgdir, number) && next >= proc->sz)
    *walkpgdir(proc->pgdir, next, 0) = (uint)shared[number] | ALLOW_ALL;
  return (int)shared_address(proc->pgdir, number);
}

int
sys_shmem_count(void)
{
  int number;
  if (argint(0, &number) < 0 || (uint)number >= SHARED_PAGES)
    return -1;
  int count = 0;
  acquire(&ptable.lock);
  for (struct proc *p = ptable.proc; p < ptable.proc + NPROC; p++)
    count += p->pid && p->state != ZOMBIE && shared_address(p->pgdir, number);
  release(&ptable.lock);
  return count;
}
