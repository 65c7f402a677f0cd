// The locks and condition variables of thread.h. A project may have replaced that header, so this
// does without it: each type is one int.

#include "mutex.h"

#pragma weak lock_init
#pragma weak lock_acquire
#pragma weak lock_release
#pragma weak cv_wait
#pragma weak cv_signal

void
lock_init(int *lock)
{
  *lock = LOCK_FREE;
}

void
lock_acquire(int *lock)
{
  __mutex_acquire(lock);
}

void
lock_release(int *lock)
{
  __mutex_release(lock);
}

// The count only spares cv_signal a system call, so it does no harm if a waiter is killed.
void
cv_wait(int *waiters, int *lock)
{
  __sync_fetch_and_add(waiters, 1);
  __call(HIGH_cv_wait, waiters, lock);
  __sync_fetch_and_sub(waiters, 1);
}

void
cv_signal(int *waiters)
{
  if (__atomic_load_n(waiters, __ATOMIC_ACQUIRE) != 0)
    __call(HIGH_wake_one, waiters);
}
