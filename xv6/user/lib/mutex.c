// A lock that enters the kernel only to sleep, or to wake a sleeper. If a thread is killed half-way
// through either function, the kernel wakes the sleepers: see wake_lock_waiters in
// kernel/waiters.c.

#include "mutex.h"
#include "traps.h"

#define TEXT(words) #words
#define TRAP(vector) "int $" TEXT(vector)

int __heap_lock;

// The number is left where the kernel expects a return address.
__asm__(".text; .globl __call; .type __call, @function; __call:"
        "pop %ecx; mov (%esp), %eax;" TRAP(T_SYSCALL) "; push %ecx; ret");

void
__mutex_acquire(int *state)
{
  if (__sync_bool_compare_and_swap(state, LOCK_FREE, LOCK_HELD))
    return;
  // Whoever gets it this way cannot know that nobody else sleeps, so it stays wanted.
  while (__atomic_exchange_n(state, LOCK_WANTED, __ATOMIC_ACQUIRE) != LOCK_FREE)
    __call(HIGH_await_lock, state);
}

void
__mutex_release(int *state)
{
  if (__atomic_exchange_n(state, LOCK_FREE, __ATOMIC_RELEASE) == LOCK_WANTED)
    __call(HIGH_wake_one, state);
}
