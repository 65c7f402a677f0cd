// The floating-point and MMX registers, as a program can see and set them.
#pragma once

#include "check.h"

enum { DEFAULT_CONTROL = 0x037F, ALL_EMPTY = 0xFFFF };
enum { ZERO_DIVIDE = 0x04, ERROR_PENDING = 0x8080 }; // bits of the status word

// The layout of fnsave.
struct fpu {
  uint control, status, tags, last_instruction[4];
  uint registers[20];
};

// None of these raises a pending error.
static inline void
fpu_read(struct fpu *state)
{
  __asm__ volatile("fnsave %0; frstor %0" : "=m"(*state));
}

static inline void
fpu_write(const struct fpu *state)
{
  __asm__ volatile("fninit; frstor %0" : : "m"(*state));
}

// Gives every register, the stack's top, the precision and the rounding a value that depends on
// `seed`. With an odd one, a division by zero is left pending. `state` gets the result.
static inline void
fpu_scramble(struct fpu *state, uint seed)
{
  memset(state, 0, sizeof *state);
  state->control = 0x027F | (seed & 0x0D00);
  state->status = seed & 0x3800;
  if (seed % 2) {
    state->control &= ~ZERO_DIVIDE;
    state->status |= ZERO_DIVIDE | ERROR_PENDING;
  }
  for (int i = 0; i < COUNT(state->registers); i++)
    state->registers[i] = (seed + i) * 0x9E3779B9;
  fpu_write(state);
  fpu_read(state);
}

// QEMU's frstor drops the address of the last instruction, so that is not compared.
static inline int
fpu_holds(const struct fpu *wanted)
{
  struct fpu now;
  fpu_read(&now);
  int same = (ushort)now.control == (ushort)wanted->control &&
             (ushort)now.status == (ushort)wanted->status &&
             (ushort)now.tags == (ushort)wanted->tags;
  for (int i = 0; i < COUNT(now.registers); i++)
    same &= now.registers[i] == wanted->registers[i];
  return same;
}

// As a new program must find it. Not even an address of another program may show.
static inline int
fpu_is_fresh(void)
{
  static const struct fpu fresh = {.control = DEFAULT_CONTROL, .tags = ALL_EMPTY};
  struct fpu now;
  fpu_read(&now);
  return now.last_instruction[0] == 0 && now.last_instruction[2] == 0 && fpu_holds(&fresh);
}
