// The first user program. It only turns itself into /init.

#include "syscall.h"
#include "traps.h"

        .globl start
start:  movl    $frame, %esp            // exec's arguments are laid out below, ready to use
        movl    $SYS_exec, %eax
        int     $T_SYSCALL
        movl    $SYS_exit, %eax         // the kernel reports that init is gone
        int     $T_SYSCALL

        .balign 4
frame:  .long   0, path, arguments      // a return address, then exec(path, arguments)
arguments:
        .long   path, 0
path:   .asciz  "/init"
