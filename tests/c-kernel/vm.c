#include "memlayout.h"

enum { ALLOW_ALL = PTE_P | PTE_W | PTE_U };

static pde_t *idle_tables;

static void *
target(uint entry)
{
  return P2V(entry & -PGSIZE);
}

static void *
blank_page(void)
{
  char *page = kalloc();
  return page ? memset(page, 0, PGSIZE) : NULL;
}

// The entry for an address. Null if its table is missing, and is not to be made or cannot be.
static pte_t *
walkpgdir(pde_t *pgdir, uint address, int make)
{
  pde_t *slot = pgdir + PDX(address);
  void *table = make && !(*slot & PTE_P) ? blank_page() : NULL;
  if (table)
    *slot = V2P(table) | ALLOW_ALL;
  return *slot & PTE_P ? (pte_t *)target(*slot) + PTX(address) : NULL;
}

// Maps the frames from number `first` up to number `limit`, `offset` above their own addresses.
static void
map_frames(uint first, uint limit, uint offset)
{
  for (uint frame = first; frame < limit; frame++)
    *walkpgdir(idle_tables, frame * PGSIZE + offset, 1) = frame * PGSIZE | PTE_P | PTE_W;
}

void
kvmalloc(void)
{
  idle_tables = blank_page();
  map_frames((USERTOP - KERNBASE) / PGSIZE, PHYSTOP / PGSIZE, KERNBASE);
  map_frames(0xFE000, 0x100000, 0);
}

// The boot directory has already turned paging on.
void
vmenable(void)
{
  switchkvm();
#ifdef MIT
  lcr0(rcr0() | CR0_WP);
#endif
}

char *
kstackalloc(void)
{
  return kalloc();
}

// The kernel's tables are shared, but for one that user space reaches into.
pde_t *
setupkvm(void)
{
  pde_t *pgdir = blank_page();
  if (!pgdir)
    return NULL;
  uint last = PDX(USERTOP - 1);
  memcpy(pgdir + last + 1, idle_tables + last + 1, (NPDENTRIES - last - 1) * sizeof *pgdir);
  if (!idle_tables[last])
    return pgdir;
  if (!walkpgdir(pgdir, USERTOP - 1, 1)) {
    kfree((char *)pgdir);
    return NULL;
  }
  memcpy(target(pgdir[last]), target(idle_tables[last]), PGSIZE);
  return pgdir;
}

void
switchkvm(void)
{
  lcr3(V2P(idle_tables));
}

void
switchuvm(struct proc *p)
{
  pushcli();
  cpu->tss.esp0 = (uint)p->kstack + KSTACKSIZE;
  lcr3(V2P(p->pgdir));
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
    pte_t *entry = walkpgdir(pgdir, at, 1);
    void *page = entry ? blank_page() : NULL;
    if (!page) {
      deallocuvm(pgdir, at, old_end);
      return 0;
    }
    *entry = V2P(page) | ALLOW_ALL;
  }
  return (int)new_end;
}

int
deallocuvm(pde_t *pgdir, uint old_end, uint new_end)
{
  for (uint at = 0; at < old_end && (pgdir[PDX(at)] & PTE_P); at += PGSIZE) {
    pte_t *entry = walkpgdir(pgdir, at, 0);
    if (at >= new_end && *entry) {
      kfree(target(*entry));
      *entry = 0;
    }
  }
  return (int)(old_end < new_end ? old_end : new_end);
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
    memcpy(uva2ka(twin, (char *)at), uva2ka(pgdir, (char *)at), PGSIZE);
  return twin;
}

void
freevm(pde_t *pgdir)
{
  deallocuvm(pgdir, USERTOP, 0);
  for (uint slot = 0; slot <= PDX(USERTOP - 1); slot++)
    if (pgdir[slot])
      kfree(target(pgdir[slot]));
  kfree((char *)pgdir);
}

int
loaduvm(pde_t *pgdir, char *to, struct inode *ip, uint offset, uint size)
{
  for (uint done = 0, piece; done < size; done += piece) {
    char *at = uva2ka(pgdir, to + done);
    uint room = PGSIZE - (uint)at % PGSIZE;
    piece = size - done < room ? size - done : room;
    if (!at || readi(ip, at, offset + done, piece) != (int)piece)
      return -1;
  }
  return 0;
}

char *
uva2ka(pde_t *pgdir, char *address)
{
  const pte_t *entry = (uint)address < USERTOP ? walkpgdir(pgdir, (uint)address, 0) : NULL;
  return entry && *entry ? (char *)target(*entry) + (uint)address % PGSIZE : NULL;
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
#ifdef MIT

void
clearpteu(pde_t *pgdir, char *guard)
{
  walkpgdir(pgdir, (uint)guard, 0)[0] ^= PTE_U;
}
#endif
