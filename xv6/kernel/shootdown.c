// Makes other CPUs empty their TLBs. They may be spinning with interrupts off, on a lock that the
// asker holds, so it asks by non-maskable interrupt (NMI).
//
// The asker waits for the answers with its locks held. So no CPU may wait for any lock while it is
// unable to answer, which is from the arrival of an NMI until the iret that lets the next one in.

#include "defs.h"
#include "proc.h"

// The caller has interrupts off. A CPU that loads the space from now on finds the new entries.
void
flush_other_cpus(pde_t *pgdir)
{
  __atomic_thread_fence(__ATOMIC_SEQ_CST);
  struct cpu *self = cpu;
  for (struct cpu *other = cpus; other < cpus + ncpu; other++) {
    if (other != self && other->loaded == pgdir) {
      other->must_flush = 1;
      apic_nmi(other->apic_id);
    }
  }
  for (struct cpu *other = cpus; other < cpus + ncpu; other++)
    while (other->must_flush)
      __builtin_ia32_pause();
}

// Says whether it was asked. The answer goes first, so that no later request is wiped out. That is
// safe, since nothing touches user memory in between.
int
flush_if_asked(void)
{
  if (!cpu->must_flush)
    return 0;
  cpu->must_flush = 0;
  lcr3(rcr3());
  return 1;
}
