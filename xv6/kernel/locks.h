// The two kinds of lock. Either is ready for use when zeroed.
#pragma once

#include "types.h"

// For short work. Its holder runs with interrupts off and may not sleep.
struct spinlock {
  uint locked;
  struct cpu *holder;
  const char *name; // for panics
};

// For work that may sleep, such as waiting for the disk. Only a process can take one.
struct sleeplock {
  uint locked;
  uint waiters;
};
