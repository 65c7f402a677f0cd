// Sleeping on a word of user memory, which is how locks and condition variables wait. rustvm names
// the word, so that it may lie at another address in another process.

#include "defs.h"
#include "proc.h"
#include "highcalls.h"
#include "rustvm.h"

typedef unsigned long long word_name;

// Each lies on its sleeper's kernel stack. They are in order of arrival, under ptable.lock.
static struct waiter {
  word_name word;
  struct proc *sleeper;
  int is_woken;
  struct waiter *next;
} * waiters;

static word_name
name(int address)
{
  return rustvm_name_word(proc->pgdir, address);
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

static void
wake_first(word_name word)
{
  struct waiter *first = waiters;
  while (first && (first->word != word || first->is_woken))
    first = first->next;
  if (!first)
    return;
  if (first->sleeper->state == SLEEPING)
    make_runnable(first->sleeper);
  first->is_woken = 1;
}

static void
await_wake(word_name word, int address)
{
  struct waiter self = {.word = word, .sleeper = proc};
  *link_to(NULL) = &self;
  while (!self.is_woken && !proc->killed)
    sleep(&self, &ptable.lock);
  *link_to(&self) = self.next;
  // One that is dying, or has lost its page, can make no use of a wake-up.
  if (self.is_woken && (proc->killed || name(address) != word))
    wake_first(word);
}

// (lock): sleeps, unless the lock has been released since it was marked as wanted.
int
high_await_lock(const int *arguments)
{
  word_name lock = name(arguments[0]);
  if (!lock)
    return -1;
  acquire(&ptable.lock);
  if (*(volatile int *)arguments[0] == LOCK_WANTED)
    await_wake(lock, arguments[0]);
  release(&ptable.lock);
  return 0;
}

// (condition, lock): releases the lock and sleeps, with no gap between.
int
high_await_signal(const int *arguments)
{
  word_name condition = name(arguments[0]), lock = name(arguments[1]);
  if (!condition || !lock)
    return -1;
  acquire(&ptable.lock);
  if (xchg((volatile uint *)arguments[1], LOCK_FREE) == LOCK_WANTED)
    wake_first(lock);
  await_wake(condition, arguments[0]);
  release(&ptable.lock);
  return 0;
}

// (word)
int
high_wake_one(const int *arguments)
{
  word_name word = name(arguments[0]);
  if (!word)
    return -1;
  acquire(&ptable.lock);
  wake_first(word);
  release(&ptable.lock);
  return 0;
}
