enum { PRESENT = 1, WRITABLE = 2, USER = 4, ENTRIES = 1024 };

static pde_t *idle_tables;

static void
lcr3(uint directory)
{
  __asm__ volatile("movl %0, %%cr3" : : "r"(directory) : "memory");
}

static void *
target(uint entry)
{
  return (void *)(entry & -PGSIZE);
}

static void *
blank_page(void)
{
  char *page = kalloc();
  return page ? memset(page, 0, PGSIZE) : NULL;
}

// All of user space lies in the first page table, which always exists.
static uint *
user_entry(pde_t *pgdir, uint address)
{
  return (uint *)target(pgdir[0]) + address / PGSIZE;
}

// Maps the pages from number `first` up to number `limit` at their physical addresses.
static int
map_in_place(pde_t *pgdir, uint first, uint limit)
{
  for (uint page = first; page < limit; page++) {
    uint *table = target(pgdir[page / ENTRIES]);
    if (!table && !(table = blank_page()))
      return 0;
    pgdir[page / ENTRIES] = (uint)table | PRESENT | WRITABLE | USER;
    table[page % ENTRIES] = page * PGSIZE | PRESENT | WRITABLE;
  }
  return 1;
}

void
kvmalloc(void)
{
  idle_tables = setupkvm();
}

void
vmenable(void)
{
  switchkvm();
  __asm__ volatile("movl %%cr0, %%eax; btsl $31, %%eax; movl %%eax, %%cr0" : : : "eax", "memory");
}

char *
kstackalloc(void)
{
  return kalloc();
}

pde_t *
setupkvm(void)
{
  pde_t *pgdir = blank_page();
  if (!pgdir || (map_in_place(pgdir, USERTOP / PGSIZE, PHYSTOP / PGSIZE) &&
                 map_in_place(pgdir, 0xFE000, 0x100000)))
    return pgdir;
  freevm(pgdir);
  return NULL;
}

void
switchkvm(void)
{
  lcr3((uint)idle_tables);
}

void
switchuvm(struct proc *p)
{
  pushcli();
  cpu->tss.esp0 = (uint)p->kstack + KSTACKSIZE;
  lcr3((uint)p->pgdir);
  popcli();
}

void
inituvm(pde_t *pgdir, char *code, uint size)
{
  if (!allocuvm(pgdir, 0, PGSIZE) || copyout(pgdir, 0, code, size) < 0)
    panic("the first program does not fit");
}

int
allocuvm(pde_t *pgdir, uint old_end, uint new_end)
{
  if (new_end > USERTOP)
    return 0;
  for (uint at = (old_end + PGSIZE - 1) & -PGSIZE; at < new_end; at += PGSIZE) {
    void *page = blank_page();
    if (!page) {
      deallocuvm(pgdir, at, old_end);
      return 0;
    }
    *user_entry(pgdir, at) = (uint)page | PRESENT | WRITABLE | USER;
  }
  return (int)new_end;
}

int
deallocuvm(pde_t *pgdir, uint old_end, uint new_end)
{
  for (uint at = 0; at < old_end; at += PGSIZE) {
    uint *entry = user_entry(pgdir, at);
    if (at >= new_end && *entry) {
      kfree(target(*entry));
      *entry = 0;
    }
  }
  return (int)min(old_end, new_end);
}

pde_t *
copyuvm(pde_t *pgdir, uint size)
{
  pde_t *twin = setupkvm();
  if (twin && !allocuvm(twin, 0, size)) {
    freevm(twin);
    return NULL;
  }
  for (uint at = 0; twin && at < size; at += PGSIZE)
    memcpy(target(*user_entry(twin, at)), target(*user_entry(pgdir, at)), PGSIZE);
  return twin;
}

void
freevm(pde_t *pgdir)
{
  if (pgdir[0])
    deallocuvm(pgdir, USERTOP, 0);
  for (pde_t *slot = pgdir; slot < pgdir + ENTRIES; slot++)
    if (*slot)
      kfree(target(*slot));
  kfree((char *)pgdir);
}

int
loaduvm(pde_t *pgdir, char *to, struct inode *ip, uint offset, uint size)
{
  for (uint done = 0, piece; done < size; done += piece) {
    char *at = uva2ka(pgdir, to + done);
    piece = min(size - done, PGSIZE - (uint)at % PGSIZE);
    if (!at || readi(ip, at, offset + done, piece) != (int)piece)
      return -1;
  }
  return 0;
}

char *
uva2ka(pde_t *pgdir, char *address)
{
  uint entry = (uint)address < USERTOP ? *user_entry(pgdir, (uint)address) : 0;
  return entry ? (char *)target(entry) + (uint)address % PGSIZE : NULL;
}

int
copyout(pde_t *pgdir, uint to, void *from, uint size)
{
  for (const char *byte = from; size > 0; size--) {
    char *at = uva2ka(pgdir, (char *)to++);
    if (!at)
      return -1;
    *at = *byte++;
  }
  return 0;
}
