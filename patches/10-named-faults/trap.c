#include "rustvm.h"

// What a process did wrong, in plain words.
static const char *
faultname(const struct trapframe *tf)
{
  if (tf->trapno != T_PGFLT)
    return "processor exception";
  uint starved = rustvm_starved_at(myproc()->pgdir);
  if (starved && starved / PGSIZE == rcr2() / PGSIZE)
    return "out of memory";
  return rustvm_fault_name(myproc()->pgdir, rcr2(), tf->err, tf->eip);
}

// The memory that it touched, or else the instruction.
static uint
faultaddress(const struct trapframe *tf)
{
  return tf->trapno == T_PGFLT ? rcr2() : tf->eip;
}
