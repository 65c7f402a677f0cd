// The x87 and MMX registers, as the fnsave instruction lays them out.
#pragma once

struct fpstate {
  unsigned int control, status, tags, rest[24];
};

// Leaves the unit empty, with no exception pending.
static inline void
fpsave(struct fpstate *state)
{
  __asm__ volatile("fnsave %0" : "=m"(*state));
}

static inline void
fpload(const struct fpstate *state)
{
  __asm__ volatile("fninit; frstor %0" : : "m"(*state));
}

// Gives a new process the state of the running one.
static inline void
fpcopy(struct fpstate *state)
{
  fpsave(state);
  fpload(state);
}

// fninit alone would leave the last program's numbers for MMX instructions to read.
static inline void
fpreset(void)
{
  static const struct fpstate fresh = {.control = 0x37F, .tags = 0xFFFF};
  fpload(&fresh);
}

// Sets CR0.NE on this CPU, so that an unmasked error is a trap for the process that made it.
static inline void
fpenable(void)
{
  __asm__ volatile("movl %%cr0, %%eax; orl $0x20, %%eax; movl %%eax, %%cr0" : : : "eax");
  fpreset();
}
