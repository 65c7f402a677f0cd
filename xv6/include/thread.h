// Threads, locks and condition variables. A thread has a pid of its own and a copy of its maker's
// descriptors, and ends by calling exit.
#pragma once

// Runs body(argument) on the aligned page at `stack`, and gives the thread's pid, or -1.
int clone(void (*body)(void *), void *argument, void *stack);
// Waits for one of the caller's threads, stores its stack and gives its pid, or -1.
int join(void **stack);

// The same, with a stack that is mapped for the thread, and unmapped when it ends.
int thread_create(void (*body)(void *), void *argument);
int thread_join(void);

// Zero bytes are a free lock, and a condition that nobody waits for. In a shared page or map, both
// work between processes.
typedef struct {
  int state;
} lock_t;

typedef struct {
  int waiters;
} cond_t;

void lock_init(lock_t *lock);
void lock_acquire(lock_t *lock);
void lock_release(lock_t *lock);

// Releases the lock and sleeps, in one step, and takes the lock again once it is signalled.
void cv_wait(cond_t *condition, lock_t *lock);
// Wakes the one that has waited longest, if any.
void cv_signal(cond_t *condition);
