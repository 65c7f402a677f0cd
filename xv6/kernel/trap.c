// Sends each system call, interrupt and exception to whatever handles it.

#include "defs.h"
#include "proc.h"
#include "descriptor.h"
#include "traps.h"
#include "rustvm.h"

enum { T_DIVIDE = 0, T_DEBUG = 1, T_NMI = 2, T_ILLOP = 6, T_GPFLT = 13, VECTORS = 256 };

extern char trap_stubs[VECTORS][16];
static unsigned long long idt[VECTORS];

void
trap_init(void)
{
  for (int vector = 0; vector < VECTORS; vector++) {
    uint access = vector == T_SYSCALL ? TRAP_GATE | RING_3 : INTERRUPT_GATE;
    idt[vector] = gate(KERNEL_CODE, (uint)trap_stubs[vector], access);
  }
  idt[T_DBLFLT] = gate(DOUBLE_FAULT_TASK, 0, TASK_GATE);
}

void
trap_load(void)
{
  struct table_register table = {sizeof idt - 1, idt};
  __asm__ volatile("lidt %0" : : "m"(table));
}

static int
from_user(const struct trapframe *tf)
{
  return (tf->cs & 3) != 0;
}

// What the program did, in plain words.
static const char *
offence(const struct trapframe *tf, uint address)
{
  switch (tf->trapno) {
  case T_PGFLT:
    return rustvm_fault_name(proc->pgdir, address, tf->err, tf->eip);
  case T_DIVIDE:
    return "division by zero or overflow";
  case T_ILLOP:
    return "invalid instruction";
  case T_GPFLT:
    return "privileged instruction or bad segment";
  default:
    return "processor exception";
  }
}

// A system call that faults has most likely followed a pointer that it did not pass to argptr.
static char *
kernel_mistake(const struct trapframe *tf, uint address)
{
  if (tf->trapno != T_PGFLT || !proc)
    return "exception in the kernel";
  if (address >= PGSIZE && address < USERTOP)
    return "user memory that was not checked";
  return "exception in the kernel: a bad pointer, or user memory that was not checked";
}

// An exception that cannot be put right ends the process, or the kernel if it is the kernel's.
static void
fatal(const struct trapframe *tf)
{
  uint address = tf->trapno == T_PGFLT ? rcr2() : 0;
  if (!from_user(tf)) {
    print_seize();
    cprintf("trap %d err %d eip 0x%x addr 0x%x\n", tf->trapno, tf->err, tf->eip, address);
    panic(kernel_mistake(tf, address));
  }
  // One call, so that no other CPU prints between the two lines.
  cprintf("pid %d %s: trap %d err %d on cpu %d eip 0x%x addr 0x%x--kill proc\n%s at 0x%x\n",
          proc->pid, proc->name, tf->trapno, tf->err, cpu->id, tf->eip, address,
          offence(tf, address), tf->trapno == T_PGFLT ? address : tf->eip);
  proc->killed = 1;
}

// Devices interrupt the first CPU only. The others are poked when they should look up.
static void
interrupt(uint vector)
{
  if (vector == T_IRQ0 + IRQ_CLOCK)
    clock_interrupt();
  else if (vector == T_IRQ0 + IRQ_DISK)
    ide_interrupt();
  else if (vector == T_IRQ0 + IRQ_UART || vector == T_IRQ0 + IRQ_KEYBOARD)
    console_poll();
  apic_done();

  if (proc && (vector == T_IRQ0 + IRQ_CLOCK || vector == T_POKE))
    yield();
}

void
trap(struct trapframe *tf)
{
  switch (tf->trapno) {
  case T_SYSCALL:
    if (!proc->killed)
      syscall();
    break;
  case T_PGFLT:
    // The kernel's own touch of user memory is served too, whatever spin locks it holds.
    if (!proc || rustvm_fault(proc->pgdir, rcr2(), tf->err) < 0)
      fatal(tf);
    break;
  case T_DEBUG:
    // A program's single step can be delivered late, on the kernel's first instruction.
    if (from_user(tf))
      fatal(tf);
    break;
  case T_NMI:
  case T_SPURIOUS:
    // Neither is the running code's doing, and neither is acknowledged.
    return;
  default:
    if (tf->trapno >= T_IRQ0)
      interrupt(tf->trapno);
    else
      fatal(tf);
  }

  if (from_user(tf) && proc->killed)
    exit();
}
