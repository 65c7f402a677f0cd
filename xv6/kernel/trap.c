// Sends each system call, interrupt and exception to whatever handles it.

#include "defs.h"
#include "proc.h"
#include "descriptor.h"
#include "highcalls.h"
#include "traps.h"
#include "faultlog.h"
#include "rustvm.h"

enum { VECTORS = 256 };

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
  return (tf->cs & 3) == DPL_USER;
}

// What the program did, in plain words.
static const char *
offence(const struct trapframe *tf, uint address)
{
  if (tf->eflags & FL_VM)
    return "entry into virtual-8086 mode";
  switch (tf->trapno) {
  case T_PGFLT:
    return rustvm_fault_name(proc->pgdir, address, tf->err, tf->eip);
  case T_DIVIDE:
    return "division by zero or overflow";
  case T_ILLOP:
    return "invalid instruction";
  case T_GPFLT:
    return "privileged instruction or bad segment";
  case T_FPERR:
    return "unmasked floating-point error";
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

// One call, so that no other CPU prints between the two lines.
static void
report_death(const struct trapframe *tf, uint address, const char *reason, uint place)
{
  cprintf("pid %d %s: trap %d err %d on cpu %d eip 0x%x addr 0x%x--kill proc\n%s at 0x%x\n",
          proc->pid, proc->name, tf->trapno, tf->err, cpu->id, tf->eip, address, reason, place);
}

// An exception that cannot be put right ends the process, or the kernel if it is the kernel's.
static __attribute__((cold, noinline)) void
fatal(struct trapframe *tf)
{
  uint address = tf->trapno == T_PGFLT ? rcr2() : 0;
  if (!proc || !from_user(tf)) {
    print_seize();
    cprintf("trap %d err %d eip 0x%x addr 0x%x\n", tf->trapno, tf->err, tf->eip, address);
    panic(kernel_mistake(tf, address));
  }
  report_death(tf, address, offence(tf, address), tf->trapno == T_PGFLT ? address : tf->eip);
  proc->killed = 1;
}

// Where every process that was killed ends. A system call can lose its memory under any lock, so
// that is told only now.
static __attribute__((cold, noinline, noreturn)) void
exit_from(const struct trapframe *tf)
{
  uint page = rustvm_out_of_memory_at(proc->pgdir);
  if (page)
    report_death(tf, page, "out of memory", page);
  else if (proc->lost_buffer)
    report_death(tf, proc->lost_buffer, "system call lost its buffer", proc->lost_buffer);
  wake_lock_waiters();
  sti(); // as in a system call, since exit may have to wait for the disk
  exit();
}

// No program should be able to get there, but QEMU allows it (see watchdog.c). Whatever brought it
// into the kernel, it does not go back. An interrupt is still handled first.
static __attribute__((cold, noinline)) void
end_virtual_8086(struct trapframe *tf)
{
  // This is the one non-maskable interrupt that goes on to take locks, so it is finished first.
  if (tf->trapno == T_NMI) {
    unblock_nmi();
    flush_if_asked();
  }
  tf->cs = USER_CODE; // in that mode it says nothing about privilege
  fatal(tf);
  if (tf->trapno < T_IRQ0)
    exit_from(tf);
}

// Devices interrupt the first CPU only. It passes each tick on to the others that are busy.
static __attribute__((noinline)) void
interrupt(struct trapframe *tf)
{
  switch (tf->trapno) {
  case T_IRQ0 + IRQ_TIMER:
    if (cpu->id == 0)
      clock_interrupt();
    break;
  case T_IRQ0 + IRQ_IDE:
    ide_interrupt();
    break;
  case T_IRQ0 + IRQ_KBD:
  case T_IRQ0 + IRQ_COM1:
    console_poll();
    break;
  case T_SPURIOUS:
    return; // it must not be acknowledged
  default:
    break;
  }
  apic_done();

  // A time slice is one tick.
  if (tf->trapno == T_IRQ0 + IRQ_TIMER && proc && proc->state == RUNNING)
    yield();
}

// This can interrupt the holder of any lock, and the holder of any lock can be waiting for it. So
// nothing here takes a lock, or prints: see shootdown.c.
static void
non_maskable(void)
{
  if (!flush_if_asked())
    watchdog_visit();
}

// All that is neither a system call nor a process's page fault.
static __attribute__((noinline)) void
other_trap(struct trapframe *tf)
{
  if (tf->trapno >= T_IRQ0)
    interrupt(tf);
  else if (tf->trapno == T_NMI)
    non_maskable();
  else if (tf->trapno == T_DEVICE && from_user(tf))
    fpu_first_use();
  // A program's single step can be delivered late, on the kernel's first instruction.
  else if (tf->trapno != T_DEBUG || from_user(tf))
    fatal(tf);
}

// A process that was killed does not go back to user mode. Exiting takes locks, so a non-maskable
// interrupt leaves that to the next tick.
static void
end_killed(const struct trapframe *tf)
{
  if (proc && proc->killed && from_user(tf) && tf->trapno != T_NMI)
    exit_from(tf);
}

void
trap(struct trapframe *tf)
{
  if (tf->eflags & FL_VM)
    end_virtual_8086(tf);

  if (tf->trapno == T_PGFLT && proc) {
    // The kernel's own touch of user memory is served too, whatever spin locks it holds.
    int outcome = proc->faultlog ? faultlog_trap(tf) : rustvm_fault(proc->pgdir, rcr2(), tf->err);
    if (outcome == 0)
      return;
    if (outcome != RUSTVM_OUT_OF_MEMORY && outcome != RUSTVM_BUFFER_LOST)
      fatal(tf);
    else if (!from_user(tf))
      proc->lost_buffer = rcr2();
    proc->killed = 1;
  } else if (tf->trapno == T_SYSCALL) {
    if (!proc->killed)
      (tf->eax < HIGH_CALLS ? syscall : high_call)();
    if ((int)tf->eax == -1 && rustvm_out_of_memory_at(proc->pgdir))
      proc->killed = 1;
  } else {
    other_trap(tf);
  }

  end_killed(tf);
}
