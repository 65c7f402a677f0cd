// Interrupt vectors.
#pragma once

// The processor's exceptions (Intel SDM volume 3, "Exception and interrupt reference").
#define T_DIVIDE 0   // division by zero, or a quotient that does not fit
#define T_DEBUG 1    // a single step
#define T_NMI 2      // the interrupt that cli does not hold back
#define T_BRKPT 3    // int3
#define T_OFLOW 4    // into
#define T_BOUND 5    // bound
#define T_ILLOP 6    // no such instruction
#define T_DEVICE 7   // a floating-point or MMX instruction while that unit is switched off
#define T_DBLFLT 8   // a fault while the processor was delivering another
#define T_TSS 10     // a switch to a bad task
#define T_SEGNP 11   // a segment that is marked absent
#define T_STACK 12   // a bad stack segment
#define T_GPFLT 13   // a privileged instruction, or any other breach of protection
#define T_PGFLT 14   // an access that the page tables refuse
#define T_FPERR 16   // a floating-point error that the control word does not mask
#define T_ALIGN 17   // a misaligned access, where that is checked
#define T_MCHK 18    // a hardware failure
#define T_SIMDERR 19 // an SSE error

#define T_IRQ0 32    // device line n arrives as T_IRQ0 + n
#define T_SYSCALL 64 // the only vector that a user program may raise

// Device lines.
#define IRQ_TIMER 0
#define IRQ_KBD 1
#define IRQ_COM1 4
#define IRQ_IDE 14
