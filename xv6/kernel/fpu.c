// Each process's own floating-point and MMX registers. This is the only file that touches them.
//
// The unit is switched on exactly while the running process is one that has used it. So a
// process's first such instruction traps, and one that has none pays only a test at each switch.
// SSE is never switched on: its instructions are invalid.

#include "defs.h"
#include "proc.h"

// As fninit leaves it, except that fninit would keep the last user's bits in the registers.
static const struct fpu fresh = {.control = 0x037f, .tags = 0xffff};

// Call it on each CPU.
void
fpu_init(void)
{
  lcr0((rcr0() & ~(CR0_EM | CR0_TS)) | CR0_MP | CR0_NE);
  __asm__ volatile("fninit");
  lcr0(rcr0() | CR0_TS);
}

// Stores the running process's registers and switches the unit off. A pending error is stored too,
// and not raised. Interrupts must be off.
void
fpu_save(void)
{
  __asm__ volatile("fnsave %0" : "=m"(proc->fpu));
  lcr0(rcr0() | CR0_TS);
}

// The reverse.
void
fpu_restore(void)
{
  __asm__ volatile("clts; frstor %0" : : "m"(proc->fpu));
}

// Handles T_DEVICE.
void
fpu_first_use(void)
{
  proc->uses_fpu = 1;
  proc->fpu = fresh;
  fpu_restore();
}

// For fork.
void
fpu_copy_to(struct proc *child)
{
  if (!proc->uses_fpu)
    return;
  pushcli();
  fpu_save();
  child->uses_fpu = 1;
  child->fpu = proc->fpu;
  fpu_restore();
  popcli();
}

// For exec.
void
fpu_forget(void)
{
  if (!proc->uses_fpu)
    return;
  pushcli();
  fpu_save();
  proc->uses_fpu = 0;
  popcli();
}
