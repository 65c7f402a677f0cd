// Spin locks. An interrupt handler may want a lock too, so a holder keeps interrupts off.

#include "defs.h"
#include "proc.h"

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

void
acquire(struct spinlock *lock)
{
  pushcli();
  while (__atomic_exchange_n(&lock->locked, 1, __ATOMIC_ACQUIRE)) {
    if (lock->cpu == cpu)
      misuse(lock, "acquired twice");
    // Waiting with plain reads leaves the cache line with the holder.
    do
      __builtin_ia32_pause();
    while (__atomic_load_n(&lock->locked, __ATOMIC_RELAXED));
  }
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
  int enabled = (readeflags() & FL_IF) != 0;
  if (enabled)
    cli();
  if (cpu->ncli++ == 0)
    cpu->intena = enabled;
}

void
popcli(void)
{
  struct cpu *self = cpu;
  if (self->ncli == 0)
    panic("popcli without pushcli");
  if (--self->ncli == 0 && self->intena)
    sti();
}
