// Looks at each CPU ten times a second, even while its interrupts are off.
//
// QEMU, unlike a real processor, lets a user program enter virtual-8086 mode with iret and turn
// interrupts off on the way. Only a non-maskable interrupt gets that CPU back, and trap() then
// kills the program. QEMU's APIC timer can send one. A real APIC ignores the request, and sends a
// harmless T_WAKE instead.

#include "defs.h"
#include "proc.h"

// Local APIC registers, as word indexes.
enum { TIMER = 0x320 / 4, TIMER_COUNT = 0x380 / 4, TIMER_DIVIDER = 0x3e0 / 4 };
enum { AS_NMI = 4 << 8, PERIODIC = 1 << 17, UNDIVIDED = 0xb, QEMU_TIMER_HZ = 1000000000 };
enum { VISITS_PER_SECOND = 10, PATIENCE = 3 * VISITS_PER_SECOND };

volatile int watchdog_works;

// Call it on each CPU, after apic_init.
void
watchdog_init(void)
{
  lapic[TIMER_DIVIDER] = UNDIVIDED;
  lapic[TIMER] = PERIODIC | AS_NMI | T_WAKE;
  lapic[TIMER_COUNT] = QEMU_TIMER_HZ / VISITS_PER_SECOND;
}

// The first CPU reads the keys and counts the ticks. If the count stands still, the kernel has
// hung, and the user will want Ctrl-A X. This can interrupt anything, so it takes no lock.
void
watchdog_visit(void)
{
  static uint last_ticks, visits_without_tick;

  watchdog_works = 1;
  if (cpu != cpus)
    return;
  visits_without_tick = ticks == last_ticks ? visits_without_tick + 1 : 0;
  last_ticks = ticks;
  if (visits_without_tick > PATIENCE)
    uart_discard();
}

// After a non-maskable interrupt the processor holds back the next one until an iret. Code that
// will never return from that interrupt calls this instead. It clears FL_NT first, which is set in
// the double-fault task, and would make the iret switch back to the task that failed.
void
unblock_nmi(void)
{
  __asm__ volatile("pushfl; andl %0, (%%esp); popfl; pushfl; pushl %%cs; pushl $1f; iret; 1:"
                   :
                   : "i"(~FL_NT)
                   : "cc", "memory");
}
