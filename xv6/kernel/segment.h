// Segment selectors, for C and assembly. Every CPU's descriptor table has the same layout.
#pragma once

#define KERNEL_CODE 0x08
#define KERNEL_DATA 0x10
#define PER_CPU 0x18   // based at this CPU's struct cpu, and kept in %gs
#define USER_CODE 0x23 // the low bits ask for ring 3
#define USER_DATA 0x2b
#define MAIN_TASK 0x30
#define DOUBLE_FAULT_TASK 0x38
#define SEGMENTS 8

// Descriptors of ring 0 segments that span all 4 GiB, for the tables used while booting.
#define FLAT_CODE 0x00cf9b000000ffff
#define FLAT_DATA 0x00cf93000000ffff

// Where main() copies the code that another CPU starts in.
#define TRAMPOLINE 0x7000
