// Start-up. Each CPU sets itself up on the boot stack, moves to its own, and enters the scheduler.

#include "defs.h"
#include "memlayout.h"
#include "proc.h"

enum { START_TIMEOUT_MS = 10000 };

struct cpu cpus[NCPU];
int ncpu = 1;
int cpus_started; // also the index of the CPU that is booting

extern char trampoline[], trampoline_end[];

static void
start_others(void)
{
  for (int id = 1; id < ncpu; id++) {
    apic_start(cpus[id].apic_id, TRAMPOLINE);
    for (int waited = 0; __atomic_load_n(&cpus_started, __ATOMIC_ACQUIRE) == id; waited++) {
      if (waited == START_TIMEOUT_MS)
        panic("a CPU did not start");
      microdelay(1000);
    }
  }
}

static void
on_own_stack(void)
{
  cprintf("cpu%d: starting\n", cpu->id);
  __atomic_store_n(&cpus_started, cpu->id + 1, __ATOMIC_RELEASE);
  if (cpu->id == 0) {
    pinit();
    start_others();
    userinit();
  }
  scheduler();
}

static void
finish_cpu(void)
{
  fpu_init();
  vmenable();
  task_init();
  trap_load();
  apic_init();
  watchdog_init();
  cpu->stack = stack_new();
  continue_on(cpu->stack + KSTACKSIZE, on_own_stack);
}

// The boot directory is loaded until finish_cpu, so low memory is still in reach.
int
main(void)
{
  seginit();
  uart_init();
  vga_init();
  cprintf("xv6 on rustvm\n");

  acpi_init();
  memmove(P2V(TRAMPOLINE), trampoline, trampoline_end - trampoline);
  kinit();
  kvmalloc();

  trap_init();
  irq_init();
  clock_init();
  ide_init();
  filemaps_init();
  sharevm_init();
  console_init();
  finish_cpu();
  return 0;
}

void
other_main(void)
{
  seginit();
  finish_cpu();
}
