// The stubs for vmwatch.h. They have a file of their own, so that a program that uses them gets no
// other code or data with them, and its memory stays as it was.

#include "highcalls.h"
#include "traps.h"

.macro stub name, number
  .weak \name
  .type \name, @function
\name:
  mov $\number, %eax
  int $(T_SYSCALL)
  ret
  .size \name, . - \name
.endm

.section .note.GNU-stack, "", @progbits
.text

stub log_faults, HIGH_log_faults
stub mark_moment, HIGH_mark_moment
