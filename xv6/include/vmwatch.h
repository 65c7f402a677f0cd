// Watching virtual memory from a program of your own.
#pragma once

#include "pmap.h"

// Marks this moment for `make picture`, which draws the program's pages and frames under the
// label. At any other time it does nothing. Gives 0, or -1 if the label is not a string.
int mark_moment(const char *label);

// Turns the fault log on or off, for the caller and for the children and threads that it makes from
// now on. The kernel then prints a line for each of their page faults. Gives the old setting.
int log_faults(int on);

// The processor leaves three bits of a page-table entry to the kernel, and rustvm uses them so.
enum {
  PTE_PRIVATE = 1 << 9,    // no other process may see this one's writes
  PTE_CACHED = 1 << 10,    // the frame is the page cache's
  PTE_PROTECTED = 1 << 11, // the next write must fault, even if the region allows it
};

// The word for an enum pmap_kind.
static inline const char *
pmap_kind_name(unsigned int kind)
{
  static const char *const names[] = {
      [PMAP_TEXT] = "text",       [PMAP_DATA] = "data",        [PMAP_GUARD] = "guard",
      [PMAP_STACK] = "stack",     [PMAP_HEAP] = "heap",        [PMAP_SHARED] = "shared",
      [PMAP_PRIVATE_MAP] = "map", [PMAP_SHARED_MAP] = "shmap", [PMAP_FILE_MAP] = "file",
  };
  return kind < sizeof names / sizeof *names ? names[kind] : "other";
}
