// The way in from an interrupt, an exception or a system call, and the way back.

#include "segment.h"

// A bit for each vector that the processor pushes an error code for: 8, 10-14, 17, 21, 29 and 30.
#define HAS_ERROR_CODE 0x60227d00

// Offsets in struct trapframe.
#define SAVED_GS 32
#define SAVED_FS 36
#define SAVED_ES 40
#define SAVED_DS 44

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

// Loading a segment register is slow, so it is skipped where possible. The kernel keeps USER_DATA in
// %ds and %es, as nearly every program does. It is as flat as its own: paging does the protecting.
        .macro  unless_user_data saved, instruction:vararg
        cmpw    $USER_DATA, \saved(%esp)
        je      1f
        \instruction
1:
        .endm

// Completes a struct trapframe. The interrupted code may have left anything in the segment
// registers, and the direction flag set.
alltraps:
        .irp    register, ds, es, fs, gs
        pushl   %\register
        .endr
        pushal
        cld
        movw    %cs:per_cpu, %gs
        unless_user_data SAVED_DS, movw %cs:user_data, %ds
        unless_user_data SAVED_ES, movw %cs:user_data, %es

        movl    %esp, %ebx
        andl    $-16, %esp              // C and Rust expect a call to start on 16 bytes
        subl    $12, %esp
        pushl   %ebx
        call    trap
        movl    %ebx, %esp

// A new process starts here, with %esp at its trapframe.
        .globl trapret
trapret:
        cmpw    $0, SAVED_GS(%esp)      // iret to user mode puts null there by itself
        je      1f
        movw    SAVED_GS(%esp), %gs
1:      movl    %fs, %ecx               // still that of whichever program ran last
        cmpw    SAVED_FS(%esp), %cx
        je      1f
        movw    SAVED_FS(%esp), %fs
1:      unless_user_data SAVED_ES, movw SAVED_ES(%esp), %es
        unless_user_data SAVED_DS, movw SAVED_DS(%esp), %ds
        popal
        leal    24(%esp), %esp          // the segment registers, trapno and err
        iret

// A segment register cannot be loaded with a constant, and %cs is the one that is known to be good.
        .section .rodata
per_cpu:
        .word   PER_CPU
user_data:
        .word   USER_DATA
