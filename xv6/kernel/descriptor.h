// Entries of the segment and interrupt tables (Intel SDM volume 3, "Segment descriptors" and
// "IDT descriptors").
#pragma once

#include "types.h"

// A descriptor's access byte: one kind, with or without RING_3. Each includes the present bit.
enum {
  CODE = 0x9b,
  DATA = 0x93,
  TASK = 0x89,
  TASK_GATE = 0x85,
  INTERRUPT_GATE = 0x8e, // turns interrupts off
  TRAP_GATE = 0x8f,      // leaves them on
  RING_3 = 0x60,
};

static inline unsigned long long
segment(uint base, ushort limit, uint access)
{
  uint high = (base & 0xff000000) | access << 8 | (base >> 16 & 0xff);
  return (unsigned long long)high << 32 | base << 16 | limit;
}

// A 32-bit segment of 4 GiB.
static inline unsigned long long
flat_segment(uint base, uint access)
{
  return segment(base, 0xffff, access) | 0xcfULL << 48;
}

static inline unsigned long long
gate(uint selector, uint offset, uint access)
{
  uint high = (offset & 0xffff0000) | access << 8;
  return (unsigned long long)high << 32 | selector << 16 | (offset & 0xffff);
}
