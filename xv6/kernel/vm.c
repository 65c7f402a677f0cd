// Address translation. Segments are set up here; everything about pages is a call into rustvm.
//
// The assignment: page 0 is kept unmapped by UserAddr::new, in rust/rustvm/base/address.rs.
// shmem_access and shmem_count are in rust/rustvm/calls/shmem.rs. What copyuvm does with a shared
// page is share_frames, in rust/rustvm/paging/tables.rs. See SOLUTION.md.

#include "defs.h"
#include "proc.h"
#include "descriptor.h"
#include "faultlog.h"
#include "rustvm.h"

// Gives the booting CPU flat segments, and %gs for finding `cpu` and `proc`.
void
seginit(void)
{
  struct cpu *self = &cpus[cpus_started];
  self->cpu = self;
  self->id = cpus_started;
  self->gdt[KERNEL_CODE / 8] = flat_segment(0, CODE);
  self->gdt[KERNEL_DATA / 8] = flat_segment(0, DATA);
  self->gdt[USER_CODE / 8] = flat_segment(0, CODE | RING_3);
  self->gdt[USER_DATA / 8] = flat_segment(0, DATA | RING_3);
  self->gdt[PER_CPU / 8] = flat_segment((uint)self, DATA);

  // After a reset the local descriptor table covers the first 64 KiB, which is user memory. A
  // program could write itself a gate into ring 0 there, so the table has to go. So does
  // whatever the firmware left in %fs, which every trap saves and reloads.
  struct table_register table = {sizeof self->gdt - 1, self->gdt};
  __asm__ volatile("lgdt %0; movl %1, %%gs; lldt %w2; movl %2, %%fs"
                   :
                   : "m"(table), "r"(PER_CPU), "r"(0)
                   : "memory");
  // trapasm.S counts on these.
  __asm__ volatile("movl %0, %%ds; movl %0, %%es" : : "r"(USER_DATA));
}

// Builds the kernel's page tables, once.
void
kvmalloc(void)
{
  extern char read_only_end[];
  rustvm_map_kernel(read_only_end);
  rustvm_defer(RUSTVM_DEFER_ZEROING | RUSTVM_DEFER_COPYING);
}

// Turns paging on for this CPU.
void
vmenable(void)
{
  rustvm_enable_paging();
}

// A page for a kernel stack, never to be freed, or null.
char *
kstackalloc(void)
{
  return rustvm_kernel_stack();
}

// An address space with no user memory, or null.
pde_t *
setupkvm(void)
{
  return rustvm_space_new();
}

void
switchkvm(void)
{
  rustvm_switch_kernel();
  cpu->loaded = NULL;
}

// Makes this CPU ready to run `p` in user mode.
void
switchuvm(struct proc *p)
{
  pushcli();
  cpu->tss.esp0 = (uint)p->kstack + KSTACKSIZE;
  cpu->loaded = p->pgdir;
  rustvm_switch(p->pgdir);
  popcli();
}

// Gives an empty address space one page, which starts with `code`.
void
inituvm(pde_t *pgdir, char *code, uint size)
{
  if (rustvm_resize(pgdir, RUSTVM_USER_BASE + PGSIZE) < 0 ||
      rustvm_copy_out(pgdir, RUSTVM_USER_BASE, code, size) < 0)
    panic("the first program does not fit");
}

// These two return the heap's new end, or 0. rustvm knows the old one.
int
allocuvm(pde_t *pgdir, uint old_end, uint new_end)
{
  (void)old_end;
  return rustvm_resize(pgdir, new_end) < 0 ? 0 : (int)new_end;
}

int
deallocuvm(pde_t *pgdir, uint old_end, uint new_end)
{
  return allocuvm(pgdir, old_end, new_end);
}

// The address space for a child, or null.
pde_t *
copyuvm(pde_t *pgdir, uint size)
{
  (void)size;
  return rustvm_fork(pgdir);
}

// The running thread is done with its address space. The last to go drops the pages.
void
leavevm(void)
{
  drop_own_stack();
  rustvm_exit(proc->pgdir);
}

void
freevm(pde_t *pgdir)
{
  EACH_PROCESS (p)
    if (p->pgdir == pgdir && p->state > EMBRYO && p->state != ZOMBIE)
      panic("freevm of a pgdir that a thread still uses: clone must call sharevm(np)");
  rustvm_space_free(pgdir);
}

// The last three are the course's ways into another address space, for code that is added to this
// kernel. They reach only memory that its process could write, and give -1 or null otherwise.
// Only copyout works on one that has threads.
int
loaduvm(pde_t *pgdir, char *to, struct inode *ip, uint offset, uint size)
{
  faultlog_range(pgdir, (uint)to, size, RUSTVM_WRITE);
  return rustvm_load(pgdir, (uint)to, ip, offset, size);
}

char *
uva2ka(pde_t *pgdir, char *address)
{
  faultlog_range(pgdir, (uint)address, 1, RUSTVM_WRITE);
  return rustvm_kernel_address(pgdir, (uint)address);
}

int
copyout(pde_t *pgdir, uint to, void *from, uint size)
{
  faultlog_range(pgdir, to, size, RUSTVM_WRITE);
  return rustvm_copy_out(pgdir, to, from, size);
}
