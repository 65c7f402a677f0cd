// Entering the kernel in a state that no compiled program would be in.
#pragma once

#include "choose.h"

enum { DIRECTION = 0x400, IO_LEVEL = 0x3000, NESTED_TASK = 0x4000, ALIGNMENT_CHECK = 0x40000 };
enum { VIRTUAL_MODE = 0x20000, VIRTUAL_INTERRUPTS = 0x180000, HAS_CPUID = 0x200000 };

struct entry {
  uint stack;
  uint flags; // to set
  ushort ds, es, fs, gs;
};

// The data segments may be unusable in between, so `entry` is read through the stack segment.
static int
enter_kernel(int number, const struct entry *entry)
{
  __asm__ volatile("pushf; push %%ds; push %%es; push %%fs; push %%gs; mov %%esp, %%esi;"
                   "mov %%ss:8(%1), %%ds; mov %%ss:10(%1), %%es;"
                   "mov %%ss:12(%1), %%fs; mov %%ss:14(%1), %%gs;"
                   "pushf; mov %%ss:4(%1), %%edx; or %%edx, (%%esp); popf;"
                   "mov %%ss:0(%1), %%esp; int %2; mov %%esi, %%esp;"
                   "pop %%gs; pop %%fs; pop %%es; pop %%ds; popf"
                   : "+a"(number)
                   : "c"(entry), "i"(T_SYSCALL)
                   : "edx", "esi", "cc", "memory");
  return number;
}

// Every selector that a user program can load, null in its four forms among them.
static ushort
any_selector(int odd)
{
  ushort code, data;
  __asm__("mov %%cs, %0; mov %%ss, %1" : "=r"(code), "=r"(data));
  ushort selectors[] = {0, 3, (ushort)below(4), code, data, (ushort)(data & ~3)};
  return odd ? ANY_OF(selectors) : data;
}

// Puts the arguments next to an edge, and returns the stack pointer for them. They must be read
// as planted or not at all: other bytes could make the call kill the supervisor.
static uint
odd_stack(const uint *arguments, int size)
{
  for (;;) {
    uint at = any_address(size);
    int is_shared = overlaps_kind(at, size, PMAP_SHARED) ||
                    overlaps_kind(at, size, PMAP_SHARED_MAP) ||
                    overlaps_kind(at, size, PMAP_FILE_MAP);
    if (!overlaps_rights(at, size, PMAP_READ) && !is_shared && !precious(at, size))
      return plant(at, arguments, size) - sizeof(uint);
  }
}

static int
call_oddly(int number, const uint *arguments)
{
  static const uint flags[] = {DIRECTION,    IO_LEVEL,           NESTED_TASK, ALIGNMENT_CHECK,
                               VIRTUAL_MODE, VIRTUAL_INTERRUPTS, HAS_CPUID};
  int odd_segments = one_in(4), size = (number == HIGH_mmap ? 6 : 3) * (int)sizeof(uint);
  struct entry entry;
  entry.stack = one_in(8) ? odd_stack(arguments, size) : (uint)arguments - sizeof(uint);
  entry.flags = 0;
  while (one_in(3))
    entry.flags |= ANY_OF(flags);
  entry.ds = any_selector(odd_segments);
  entry.es = any_selector(odd_segments);
  entry.fs = any_selector(odd_segments);
  entry.gs = any_selector(odd_segments);
  return enter_kernel(number, &entry);
}
