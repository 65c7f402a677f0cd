// A lock for short work. Its holder runs with interrupts off and may not sleep. One that is all
// zeros is ready for use.
#pragma once

#include "types.h"

struct spinlock {
  uint locked;
  struct cpu *cpu;  // the holder, or null
  const char *name; // for panics
};
