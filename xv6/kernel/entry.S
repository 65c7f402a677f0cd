// Where each CPU enters the kernel.

#include "param.h"
#include "segment.h"

// The first CPU comes from the boot sector.
        .text
        .globl start
start:  movl    $main, %eax
// The CPUs boot one at a time, so one stack serves them all until each has its own.
on_boot_stack:
        movl    $boot_stack + KSTACKSIZE, %edx
// Calls the function in %eax on the stack whose top is in %edx. It must not return.
on_stack:
        movl    %edx, %esp
        xorl    %ebp, %ebp              // backtraces end here
        call    *%eax
        ud2

// void continue_on(char *stack_top, void (*function)(void))
        .globl continue_on
continue_on:
        movl    4(%esp), %edx
        movl    8(%esp), %eax
        jmp     on_stack

// The others wake in real mode, in a copy of this at TRAMPOLINE, with %cs based there.
        .code16
        .globl trampoline, trampoline_end
trampoline:
        lgdtl   %cs:table - trampoline
        movl    $0x11, %eax             // protected mode, and caches on: a reset leaves them off
        movl    %eax, %cr0
        ljmpl   $KERNEL_CODE, $protected
table:  .word   3 * 8 - 1
        .long   descriptors
trampoline_end:

        .code32
protected:
        movl    $KERNEL_DATA, %edx
        movl    %edx, %ss
        movl    %edx, %ds
        movl    %edx, %es
        movl    $other_main, %eax
        jmp     on_boot_stack

        .section .rodata
        .balign 8
descriptors:
        .quad   0, FLAT_CODE, FLAT_DATA

        .bss
        .balign KSTACKSIZE
boot_stack:
        .skip   KSTACKSIZE

// The variables of the PER_CPU segment: the first two fields of struct cpu.
        .globl cpu, proc
        .set    cpu, 0
        .set    proc, 4
