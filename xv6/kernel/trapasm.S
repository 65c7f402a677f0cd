// The way in from an interrupt, an exception or a system call, and the way back.

#include "segment.h"

// A bit for each vector that the processor pushes an error code for: 8, 10-14, 17, 21, 29 and 30.
#define HAS_ERROR_CODE 0x60227d00

// One 16-byte stub per vector, which makes all frames alike.
        .text
        .balign 16
        .globl trap_stubs
trap_stubs:
        .set    vector, 0
        .rept   256
        .if     vector > 31
        pushl   $0
        .elseif ((HAS_ERROR_CODE >> vector) & 1) == 0
        pushl   $0
        .endif
        pushl   $vector
        jmp     alltraps
        .balign 16
        .set    vector, vector + 1
        .endr

// Completes a struct trapframe. The interrupted code may have left anything in the segment
// registers, and the direction flag set.
alltraps:
        .irp    register, ds, es, fs, gs
        pushl   %\register
        .endr
        pushal
        cld
        movl    $PER_CPU, %ecx
        movl    %ecx, %gs
        movl    $KERNEL_DATA, %ecx
        movl    %ecx, %es
        movl    %ecx, %ds

        movl    %esp, %ebx
        andl    $-16, %esp              // C and Rust expect a call to start on 16 bytes
        subl    $12, %esp
        pushl   %ebx
        call    trap
        movl    %ebx, %esp

// A new process starts here, with %esp at its trapframe.
        .globl trapret
trapret:
        popal
        .irp    register, gs, fs, es, ds
        popl    %\register
        .endr
        leal    8(%esp), %esp           // trapno and err
        iret
