// Sleep locks. Each process that asks draws a ticket, and the tickets are served in order. So one
// that releases a lock and asks again at once, as a loop of msync does, cannot keep another out.
//
// A waiter draws its ticket and then looks at whose turn it is; a releaser passes the turn on and
// then looks for tickets. Both orders are sequentially consistent, so one always sees the other.

#include "defs.h"
#include "sleeplock.h"
#include "spinlock.h"

static struct spinlock contention = {.name = "sleep locks"};

static uint
load(const uint *counter)
{
  return __atomic_load_n(counter, __ATOMIC_SEQ_CST);
}

void
acquiresleep(struct sleeplock *lock)
{
  uint ticket = __atomic_fetch_add(&lock->next_ticket, 1, __ATOMIC_SEQ_CST);
  if (load(&lock->serving) == ticket)
    return;
  acquire(&contention);
  while (load(&lock->serving) != ticket)
    sleep(lock, &contention);
  release(&contention);
}

void
releasesleep(struct sleeplock *lock)
{
  if (load(&lock->serving) == load(&lock->next_ticket))
    panic("sleep lock released but not held");
  uint turn = __atomic_add_fetch(&lock->serving, 1, __ATOMIC_SEQ_CST);
  if (load(&lock->next_ticket) != turn) {
    acquire(&contention);
    wakeup(lock);
    release(&contention);
  }
}
