// Making and joining threads. A project may give these names other meanings in user.h, so this
// does without that header.

#include "mutex.h"

#pragma weak clone
#pragma weak join
#pragma weak thread_create
#pragma weak thread_join

// The child has no other thread, so none of them may be in the middle of malloc. The kernel takes
// and releases the heap's lock, so that a thread that is killed in here does not keep it.
int
fork(void)
{
  int pid = __call(HIGH_fork_with_lock, &__heap_lock);
  if (pid == 0)
    __heap_lock = LOCK_FREE;
  return pid;
}

int
clone(void (*body)(void *), void *argument, void *stack)
{
  return __call(HIGH_clone, body, argument, stack);
}

int
join(void **stack)
{
  return __call(HIGH_join, stack);
}

int
thread_create(void (*body)(void *), void *argument)
{
  return __call(HIGH_thread_create, body, argument);
}

// The stack has gone already.
int
thread_join(void)
{
  void *stack;
  return __call(HIGH_join, &stack);
}
