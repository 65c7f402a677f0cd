// Interrupt vectors.
#pragma once

#define T_DBLFLT 8   // a fault while the processor was delivering another
#define T_PGFLT 14   // an access that the page tables refuse
#define T_IRQ0 32    // device line n arrives as T_IRQ0 + n
#define T_SYSCALL 64 // the only vector that a user program may raise
