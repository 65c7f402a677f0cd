// Sleep locks. Without contention each operation is one atomic exchange.
//
// A waiter announces itself and then tries the lock; a releaser frees the lock and then looks for
// waiters. Both orders are sequentially consistent, so one of the two always sees the other.

#include "defs.h"
#include "sleeplock.h"
#include "spinlock.h"

static struct spinlock contention = {.name = "sleep locks"};

static int
try_lock(struct sleeplock *lock)
{
  return !__atomic_exchange_n(&lock->locked, 1, __ATOMIC_SEQ_CST);
}

void
acquiresleep(struct sleeplock *lock)
{
  if (try_lock(lock))
    return;
  acquire(&contention);
  __atomic_add_fetch(&lock->waiters, 1, __ATOMIC_SEQ_CST);
  while (!try_lock(lock))
    sleep(lock, &contention);
  __atomic_sub_fetch(&lock->waiters, 1, __ATOMIC_SEQ_CST);
  release(&contention);
}

void
releasesleep(struct sleeplock *lock)
{
  if (!__atomic_exchange_n(&lock->locked, 0, __ATOMIC_SEQ_CST))
    panic("sleep lock released but not held");
  if (__atomic_load_n(&lock->waiters, __ATOMIC_SEQ_CST)) {
    acquire(&contention);
    wakeup(lock);
    release(&contention);
  }
}
