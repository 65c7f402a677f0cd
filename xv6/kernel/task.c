// The two hardware tasks. The main one only tells the processor which stack to trap onto. The
// other handles a double fault: when a kernel stack runs into its guard page there is nowhere to
// push a trap frame, and a task switch is the one way onto a stack that works.

#include "defs.h"
#include "proc.h"
#include "descriptor.h"

static struct tss rescue;
static char rescue_stack[1024] __attribute__((aligned(16)));

// The switch has saved the failed code's registers in the main task.
static void
double_fault(void)
{
  uint stack = (uint)(proc ? proc->kstack : cpu->stack);
  uint address = rcr2();
  print_seize();
  cprintf("double fault at eip 0x%x esp 0x%x\n", cpu->tss.eip, cpu->tss.esp);
  panic(address < stack && address >= stack - PGSIZE ? "kernel stack overflow" : "double fault");
}

// Call it on each CPU, once the kernel's page tables are loaded.
void
task_init(void)
{
  __asm__ volatile("movl %%cr3, %0" : "=r"(rescue.cr3));
  rescue.eip = (uint)double_fault;
  rescue.esp = (uint)rescue_stack + sizeof rescue_stack;
  rescue.cs = KERNEL_CODE;
  rescue.ss = rescue.ds = rescue.es = KERNEL_DATA;
  rescue.gs = PER_CPU;
  cpu->gdt[DOUBLE_FAULT_TASK / 8] = segment((uint)&rescue, sizeof rescue - 1, TASK);

  cpu->tss.ss0 = KERNEL_DATA;
  // A permission map that starts past the segment's end denies user programs every I/O port.
  cpu->tss.io_map = sizeof cpu->tss;
  cpu->gdt[MAIN_TASK / 8] = segment((uint)&cpu->tss, sizeof cpu->tss - 1, TASK);
  __asm__ volatile("ltr %w0" : : "r"(MAIN_TASK) : "memory");
}
