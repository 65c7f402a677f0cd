// Spin locks. An interrupt handler may want a lock too, so a holder keeps interrupts off.

#include "defs.h"
#include "proc.h"

// The same as `*cpu`, in one instruction fewer: it lies at the start of the %gs segment.
extern struct cpu __seg_gs this_cpu;
__asm__(".set this_cpu, 0");

static __attribute__((cold, noreturn)) void
misuse(const struct spinlock *lock, char *what)
{
  print_seize();
  cprintf("spin lock %s\n", lock->name);
  panic(what);
}

void
initlock(struct spinlock *lock, const char *name)
{
  *lock = (struct spinlock){.name = name};
}

static __attribute__((noinline)) void
spin_for(struct spinlock *lock)
{
  if (lock->cpu == cpu)
    misuse(lock, "acquired twice");
  // Waiting with plain reads leaves the cache line with the holder.
  while (__atomic_load_n(&lock->locked, __ATOMIC_RELAXED) || xchg(&lock->locked, 1))
    __builtin_ia32_pause();
  lock->cpu = cpu;
}

void
acquire(struct spinlock *lock)
{
  pushcli();
  if (xchg(&lock->locked, 1))
    spin_for(lock);
  else
    lock->cpu = cpu;
}

void
release(struct spinlock *lock)
{
  if (lock->cpu != cpu)
    misuse(lock, "released but not held");
  lock->cpu = NULL;
  __atomic_store_n(&lock->locked, 0, __ATOMIC_RELEASE);
  popcli();
}

// Whether this CPU holds the lock.
int
holding(struct spinlock *lock)
{
  pushcli();
  int held = lock->cpu == cpu;
  popcli();
  return held;
}

// Turns interrupts off. The calls nest, and the last popcli puts back what the first one found.
void
pushcli(void)
{
  uint flags = readeflags();
  cli();
  if (this_cpu.ncli == 0)
    this_cpu.intena = (int)(flags & FL_IF);
  this_cpu.ncli++;
}

void
popcli(void)
{
  if (--this_cpu.ncli < 0)
    panic("popcli without pushcli");
  if (this_cpu.ncli == 0 && this_cpu.intena)
    sti();
}
