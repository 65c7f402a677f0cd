// The system call stubs. To add a call, number it in syscall.h, declare it in user.h and give it
// a line below.
//
// The assignment adds the stubs for shmem_access and shmem_count. See SOLUTION.md.

#include "syscall.h"
#include "traps.h"

// The caller has already pushed the arguments and a return address, just where the kernel looks
// for them. A stub is weak, so that a program may use its name for something else.
.macro stub name, number, vector
  .weak \name
  .type \name, @function
\name:
  mov $\number, %eax
  int $\vector
  ret
  .size \name, . - \name
.endm

#define SYSCALL(name) stub name, SYS_##name, T_SYSCALL

.section .note.GNU-stack, "", @progbits
.text

// Processes
SYSCALL(fork)
SYSCALL(exec)
SYSCALL(exit)
SYSCALL(wait)
SYSCALL(kill)
SYSCALL(getpid)
SYSCALL(sleep)
SYSCALL(uptime)

// Descriptors
SYSCALL(open)
SYSCALL(read)
SYSCALL(write)
SYSCALL(close)
SYSCALL(dup)
SYSCALL(pipe)
SYSCALL(fstat)

// Names
SYSCALL(mkdir)
SYSCALL(mknod)
SYSCALL(link)
SYSCALL(unlink)
SYSCALL(chdir)

// Memory
SYSCALL(sbrk)
SYSCALL(shmem_access)
SYSCALL(shmem_count)
SYSCALL(pmap)
