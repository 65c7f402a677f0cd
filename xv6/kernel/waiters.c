// Sleeping on a word of user memory, which is how locks and condition variables wait. A sleeper is
// found by the word's futex key, which rustvm gives. The key is the same in every process that can
// reach the word, at whatever address.
//
// A thread can be killed between any two of its own instructions, but a system call that has begun
// always runs to its end. So steps that must not be parted are done here, in one call.

#include "defs.h"
#include "proc.h"
#include "sysfunc.h"
#include "highcalls.h"
#include "faultlog.h"
#include "rustvm.h"

typedef unsigned long long futex_key;
enum word_kind { LOCK, CONDITION };

// Each lies on its sleeper's kernel stack. They are in order of arrival, under ptable.lock.
static struct waiter {
  futex_key key;
  enum word_kind kind;
  struct proc *sleeper;
  int is_woken;
  struct waiter *next;
} * waiters;

static futex_key
key_of(int address)
{
  faultlog_range(proc->pgdir, address, sizeof(int), RUSTVM_WRITE);
  return rustvm_futex_key(proc->pgdir, address);
}

// The link that leads to a waiter, or for null the last link.
static struct waiter **
link_to(const struct waiter *waiter)
{
  struct waiter **link = &waiters;
  while (*link != waiter)
    link = &(*link)->next;
  return link;
}

// The functions from here to take_lock need ptable.lock held.

static void
wake(struct waiter *waiter)
{
  if (waiter->sleeper->state == SLEEPING)
    make_runnable(waiter->sleeper);
  waiter->is_woken = 1;
}

static void
wake_first(futex_key key)
{
  struct waiter *first = waiters;
  while (first && (first->key != key || first->is_woken))
    first = first->next;
  if (first)
    wake(first);
}

// Sleeps until it is woken or killed. Says whether it was woken and can make use of that.
static int
await_wake(futex_key key, int address, enum word_kind kind)
{
  struct waiter self = {.key = key, .kind = kind, .sleeper = proc};
  *link_to(NULL) = &self;
  while (!self.is_woken && !proc->killed)
    sleep(&self, &ptable.lock);
  *link_to(&self) = self.next;
  // One that is dying, or has lost its page, passes the wake-up on.
  if (self.is_woken && (proc->killed || key_of(address) != key)) {
    wake_first(key);
    return 0;
  }
  return self.is_woken;
}

// This and the next are the user library's lock, as in user/lib/mutex.c.
static void
release_lock(int address)
{
  if (xchg((volatile uint *)address, LOCK_FREE) == LOCK_WANTED)
    wake_first(key_of(address));
}

// Says whether it got the lock, which a thread that has been killed does not.
static int
take_lock(int address)
{
  volatile uint *state = (uint *)address;
  if (!proc->killed && __sync_bool_compare_and_swap(state, LOCK_FREE, LOCK_HELD))
    return !proc->killed;
  while (!proc->killed && xchg(state, LOCK_WANTED) != LOCK_FREE) {
    futex_key lock = key_of(address);
    if (lock)
      await_wake(lock, address, LOCK);
  }
  return !proc->killed;
}

// A thread that was killed may owe a wake-up: it had freed a lock and not yet woken a waiter, or it
// had been woken and not yet marked the lock as wanted again. The kernel cannot tell which lock, so
// everyone who sleeps on one tries again. Those who find theirs still held go back to sleep.
void
wake_lock_waiters(void)
{
  acquire(&ptable.lock);
  for (struct waiter *waiter = waiters; waiter; waiter = waiter->next)
    if (waiter->kind == LOCK)
      wake(waiter);
  release(&ptable.lock);
}

// (lock): sleeps, unless the lock has been released since it was marked as wanted. The caller then
// tries for the lock again.
int
high_await_lock(const int *arguments)
{
  futex_key lock = key_of(arguments[0]);
  if (!lock)
    return -1;
  acquire(&ptable.lock);
  if (*(volatile int *)arguments[0] == LOCK_WANTED)
    await_wake(lock, arguments[0], LOCK);
  release(&ptable.lock);
  return 0;
}

// Releases the lock and sleeps on the condition, with no gap between. If it is to take the lock
// again and is killed before it has, its signal goes to the next waiter.
static int
await_signal(int condition_address, int lock_address, int takes_lock_again)
{
  futex_key condition = key_of(condition_address);
  if (!condition || !key_of(lock_address))
    return -1;
  acquire(&ptable.lock);
  release_lock(lock_address);
  int has_signal = await_wake(condition, condition_address, CONDITION);
  if (takes_lock_again && !take_lock(lock_address) && has_signal)
    wake_first(condition);
  release(&ptable.lock);
  return 0;
}

// (condition, lock): returns with the lock held.
int
high_cv_wait(const int *arguments)
{
  return await_signal(arguments[0], arguments[1], 1);
}

// (condition, lock): returns without it.
int
high_await_signal(const int *arguments)
{
  return await_signal(arguments[0], arguments[1], 0);
}

// (word)
int
high_wake_one(const int *arguments)
{
  futex_key key = key_of(arguments[0]);
  if (!key)
    return -1;
  acquire(&ptable.lock);
  wake_first(key);
  release(&ptable.lock);
  return 0;
}

// (lock): takes the lock, forks, and releases it. The child's copy is the child's to release.
int
high_fork_with_lock(const int *arguments)
{
  if (!key_of(arguments[0]))
    return -1;
  acquire(&ptable.lock);
  int has_lock = take_lock(arguments[0]);
  release(&ptable.lock);
  if (!has_lock)
    return -1;

  int pid = sys_fork();
  acquire(&ptable.lock);
  release_lock(arguments[0]);
  release(&ptable.lock);
  return pid;
}
