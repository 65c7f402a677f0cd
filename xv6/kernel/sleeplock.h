// A lock for work that may sleep, such as waiting for the disk. Only a process can take one. One
// that is all zeros is ready for use.
#pragma once

#include "types.h"

struct sleeplock {
  uint next_ticket; // what the next process to ask will draw
  uint serving;     // the holder's ticket, or next_ticket if the lock is free
};
