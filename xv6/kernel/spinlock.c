// Spin locks. An interrupt handler may want a lock too, so a holder keeps interrupts off.

#include "defs.h"
#include "proc.h"

static void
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
    if (lock->holder == cpu)
      misuse(lock, "acquired twice");
    // Waiting with plain reads leaves the cache line with the holder.
    do
      __builtin_ia32_pause();
    while (__atomic_load_n(&lock->locked, __ATOMIC_RELAXED));
  }
  lock->holder = cpu;
}

void
release(struct spinlock *lock)
{
  if (lock->holder != cpu)
    misuse(lock, "released but not held");
  lock->holder = NULL;
  __atomic_store_n(&lock->locked, 0, __ATOMIC_RELEASE);
  popcli();
}

// Turns interrupts off. The calls nest, and the last popcli puts back what the first one found.
void
pushcli(void)
{
  int enabled = (readeflags() & FL_IF) != 0;
  if (enabled)
    cli();
  if (cpu->cli_depth++ == 0)
    cpu->had_interrupts = enabled;
}

void
popcli(void)
{
  struct cpu *self = cpu;
  if (self->cli_depth == 0)
    panic("popcli without pushcli");
  if (--self->cli_depth == 0 && self->had_interrupts)
    sti();
}
