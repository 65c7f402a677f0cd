// The way in from an interrupt, an exception or a system call, and the way back.

#include "segment.h"

// A bit for each vector that the processor pushes an error code for: 8, 10-14, 17, 21, 29 and 30.
#define HAS_ERROR_CODE 0x60227d00

// Offsets in struct trapframe.
#define SAVED_GS 32
#define SAVED_FS 36
#define SAVED_ES 40
#define SAVED_DS 44

// The .cfi lines make no code. They tell gdb where the interrupted registers are, so that a backtrace
// goes on through a trap, and `next` steps over one. This one starts them, for a stack that holds
// `pushed` bytes under the processor's eip, cs and eflags. The old esp is above those if cs is a
// program's, and otherwise is where they end.
        .cfi_sections .debug_frame
        .macro  begin_frame pushed
        .cfi_startproc simple
        .cfi_def_cfa %esp, 12 + \pushed
        .cfi_offset %eip, -12
        // val_expression esp: dup, 8, minus, deref, 3, and, 0, eq, branch over one, deref
        .cfi_escape 0x16, 4, 12, 0x12, 0x38, 0x1c, 0x06, 0x33, 0x1a, 0x30, 0x29, 0x28, 1, 0, 0x06
        .endm

        .macro  push_word value
        pushl   \value
        .cfi_adjust_cfa_offset 4
        .endm

// One 16-byte stub per vector, which makes all frames alike.
        .text
        .balign 16
        .globl trap_stubs
trap_stubs:
        .set    vector, 0
        .rept   256
        .if     vector < 32 && (HAS_ERROR_CODE >> (vector & 31)) & 1
        begin_frame 4
        .else
        begin_frame 0
        push_word $0
        .endif
        push_word $vector
        jmp     alltraps
        .cfi_endproc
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
        begin_frame 8
        .cfi_signal_frame
        .irp    register, ds, es, fs, gs
        push_word %\register
        .endr
        pushal
        .cfi_adjust_cfa_offset 32
        .cfi_rel_offset %edi, 0
        .cfi_rel_offset %esi, 4
        .cfi_rel_offset %ebp, 8
        .cfi_rel_offset %ebx, 16
        cld
        movw    %cs:per_cpu, %gs
        unless_user_data SAVED_DS, movw %cs:user_data, %ds
        unless_user_data SAVED_ES, movw %cs:user_data, %es

        movl    %esp, %ebx
        .cfi_def_cfa_register %ebx
        andl    $-16, %esp              // C and Rust expect a call to start on 16 bytes
        subl    $12, %esp
        pushl   %ebx
        call    trap
        movl    %ebx, %esp
        .cfi_def_cfa_register %esp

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
        .cfi_endproc
        begin_frame 24
        leal    24(%esp), %esp          // the segment registers, trapno and err
        .cfi_adjust_cfa_offset -24
        iret
        .cfi_endproc

// A segment register cannot be loaded with a constant, and %cs is the one that is known to be good.
        .section .rodata
per_cpu:
        .word   PER_CPU
user_data:
        .word   USER_DATA
