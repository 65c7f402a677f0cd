// The new code of a student's solution in C, to go at the end of the plain form's vm.c.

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
  while (shared_number(*user_entry(pgdir, floor - PGSIZE)) >= 0)
    floor -= PGSIZE;
  return floor;
}

static uint
shared_address(pde_t *pgdir, int number)
{
  for (uint at = shared_floor(pgdir); at < USERTOP; at += PGSIZE)
    if (shared_number(*user_entry(pgdir, at)) == number)
      return at;
  return 0;
}

void
inherit_shared(pde_t *child, pde_t *parent)
{
  for (uint at = shared_floor(parent); at < USERTOP; at += PGSIZE)
    *user_entry(child, at) = *user_entry(parent, at);
}

int
sys_shmem_access(void)
{
  int number;
  if (argint(0, &number) < 0 || (uint)number >= SHARED_PAGES)
    return 0;
  uint next = shared_floor(proc->pgdir) - PGSIZE;
  if (!shared_address(proc->pgdir, number) && next >= proc->sz)
    *user_entry(proc->pgdir, next) = (uint)shared[number] | PRESENT | WRITABLE | USER;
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
