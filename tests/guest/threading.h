// Starting and joining threads.
#pragma once

#include "mapping.h"
#include "thread.h"

static inline int
start(void (*body)(void *), void *argument)
{
  int pid = thread_create(body, argument);
  CHECK(pid > 0);
  return pid;
}

// Runs a body in so many threads at once, each with its number.
static inline void
together(int threads, void (*body)(void *))
{
  for (int i = 0; i < threads; i++)
    start(body, (void *)i);
  for (int i = 0; i < threads; i++)
    CHECK(thread_join() > 0);
}

// Sleeps until another thread or process has brought a counter so far.
static inline void
await_count(const volatile int *counter, int wanted)
{
  for (int ticks = 0; *counter < wanted; ticks++) {
    CHECK(ticks < 3000);
    sleep(1);
  }
}

// Init collects orphans in its own time, and their pages come back only then.
static inline void
await_spare_pages(int wanted)
{
  for (int ticks = 0; spare_pages() != wanted; ticks++)
    CHECK(ticks < 3000 && sleep(1) == 0);
}

// Joins a thread that must have died in this way.
static inline void
join_dead(int pid, int trap, const char *name, const void *address)
{
  EQUAL(thread_join(), pid);
  printf(1, "expected: pid %d trap %d, %s at 0x%x\n", pid, trap, name, address);
}
