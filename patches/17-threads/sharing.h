// Threads, for rustvm. proc.c includes this, since it goes by the process table.

#include "rustvm.h"

// The shared space that each slot has, or last had.
static struct sharer {
  pde_t *space;
  int has_left;
  struct rustvm_thread thread;
} sharers[NPROC];

// For each slot, a dead thread on whose behalf it is calling rustvm.
static struct sharer *acting_for[NPROC];
// An empty space, for a thread that could not be admitted.
static pde_t *nowhere;

#define SLOT(p) ((p)-ptable.proc)

static struct rustvm_thread *
currentthread(void)
{
  int slot = SLOT(myproc());
  return &(acting_for[slot] ? acting_for[slot] : &sharers[slot])->thread;
}

// The non-maskable interrupt's handler. It answers under its CPU's APIC number, then reloads CR3.
// The asker waits with locks held, so this must not take one, and therefore stays out of trap().
volatile char flushanswers[256];
extern char flushentry[];
__asm__(".pushsection .text; flushentry: pushl %eax\n"
        "movl %ss:0xFEE00020, %eax; shrl $24, %eax; movb $1, %ss:flushanswers(%eax)\n"
        "movl %cr3, %eax; movl %eax, %cr3; popl %eax; iret; .popsection");

// Interrupts are off. The APIC's command sends that interrupt to every CPU but this one.
static void
flushothers(pde_t *pgdir)
{
  static int is_busy;
  volatile uint *apic = (uint *)0xFEE00000;
  (void)pgdir;
  if (ncpu == 1)
    return;
  while (__sync_lock_test_and_set(&is_busy, 1))
    continue;
  uint self = apic[0x20 / 4] >> 24;
  for (uint id = 0; id < 256; id++)
    flushanswers[id] = id == self;
  apic[0x300 / 4] = 0xC4400;
  for (int id = 0, answers = 0; answers < ncpu; id = (id + 1) % 256)
    answers = (id ? answers : 0) + flushanswers[id];
  __sync_lock_release(&is_busy);
}

// Points the loaded interrupt table's third gate at flushentry. The gate turns interrupts off,
// since one that came in the middle of that handler could wait for a lock.
static void
startthreads(void)
{
  static const struct rustvm_thread_calls calls = {currentthread, flushothers, yield};
  struct __attribute__((packed)) {
    ushort limit, (*gates)[4];
  } table;
  __asm__ volatile("sidt %0" : "=m"(table));
  table.gates[2][0] = (ushort)(uint)flushentry;
  table.gates[2][2] = 0x8E00; // present, for ring 0, an interrupt gate
  table.gates[2][3] = (ushort)((uint)flushentry >> 16);
  rustvm_use_threads(&calls);
}

// Takes ptable.lock unless the caller has it, and says whether it did.
static int
locktable(void)
{
  pushcli();
  int takes = !holding(&ptable.lock);
  if (takes)
    acquire(&ptable.lock);
  popcli();
  return takes;
}

static int
isheld(pde_t *pgdir)
{
  for (int slot = 0; slot < NPROC; slot++)
    if (sharers[slot].space == pgdir)
      return 1;
  return pgdir == nowhere;
}

// A thread may have been ended by another, and so never have called quitvm.
static void
letgo(struct sharer *old)
{
  pde_t *space = old->space;
  acting_for[SLOT(myproc())] = old;
  if (space && !old->has_left)
    rustvm_exit(space);
  acting_for[SLOT(myproc())] = 0;
  old->space = 0;
  old->has_left = 0;
  if (space && !isheld(space))
    rustvm_space_free(space);
}

// Frees each shared space whose processes have all gone, and says whether `pgdir` is shared.
int
sweepvm(pde_t *pgdir)
{
  int took = locktable(), is_shared = pgdir && isheld(pgdir);
  for (int slot = 0; slot < NPROC; slot++)
    if (sharers[slot].space && sharers[slot].space != pgdir && ptable.proc[slot].state == UNUSED)
      letgo(&sharers[slot]);
  if (took)
    release(&ptable.lock);
  return is_shared;
}

// If a new process has been given the caller's pgdir, admits it as a thread.
void
admitvm(struct proc *newcomer)
{
  pde_t *space = myproc() ? myproc()->pgdir : 0;
  struct sharer *its = &sharers[SLOT(newcomer)];
  if (!space || newcomer == myproc() || newcomer->pgdir != space)
    return;
  int took = locktable();
  struct sharer *own = &sharers[SLOT(myproc())];
  if (own->space != space)
    letgo(own);
  own->space = space;
  letgo(its);
  startthreads();
  if (rustvm_share(space, &its->thread) == 0) {
    its->space = space;
  } else {
    newcomer->pgdir = nowhere;
    newcomer->killed = 1;
  }
  if (took)
    release(&ptable.lock);
}

// The caller is done with its address space. The last thread to go drops the pages.
void
quitvm(void)
{
  struct sharer *own = &sharers[SLOT(myproc())];
  pushcli();
  if (myproc()->pgdir != nowhere)
    rustvm_exit(myproc()->pgdir);
  own->has_left |= own->space == myproc()->pgdir;
  popcli();
}

int
sys_sbrk(void)
{
  static struct spinlock turn;
  struct proc *caller = myproc();
  acquire(&turn);
  caller->sz = rustvm_heap_end(caller->pgdir);
  int result = sys_sbrk_alone();
  for (int slot = 0; slot < NPROC; slot++)
    if (ptable.proc[slot].pgdir == caller->pgdir)
      ptable.proc[slot].sz = rustvm_heap_end(caller->pgdir);
  release(&turn);
  return result;
}
