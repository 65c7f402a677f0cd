// Where each CPU enters the kernel. It arrives at a physical address, with paging off, and runs on
// the boot directory until rustvm's page tables are ready.

#include "memlayout.h"
#include "segment.h"

#define CR0_PAGING 0x80000000
#define CR4_BIG_PAGES 0x10

// The first CPU comes from the boot sector, and fills in the boot directory. That maps RAM from
// KERNBASE on, and every other address to itself.
        .text
        .globl start
start:  movl    $V2P(boot_directory), %edi
        xorl    %edx, %edx              // the address that the entry is for
1:      leal    BIG_PAGE_FLAGS(%edx), %eax
        cmpl    $KERNBASE, %edx
        jb      2f
        cmpl    $DEVSPACE, %edx
        jae     2f
        subl    $KERNBASE, %eax
2:      stosl
        addl    $BIG_PAGE_SIZE, %edx
        jnc     1b
        movl    $main, %eax
// Turns paging on, moves to the address that the kernel is linked at, and calls %eax.
with_paging:
        movl    $CR4_BIG_PAGES, %edx
        movl    %edx, %cr4
        movl    $V2P(boot_directory), %edx
        movl    %edx, %cr3
        movl    %cr0, %edx
        orl     $CR0_PAGING, %edx
        movl    %edx, %cr0
        movl    $on_boot_stack, %edx
        jmp     *%edx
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
        ljmpl   $KERNEL_CODE, $V2P(protected)
table:  .word   3 * 8 - 1
        .long   V2P(descriptors)
trampoline_end:

        .code32
protected:
        movl    $KERNEL_DATA, %edx
        movl    %edx, %ss
        movl    %edx, %ds
        movl    %edx, %es
        movl    $other_main, %eax
        jmp     with_paging

        .section .rodata
        .balign 8
descriptors:
        .quad   0, FLAT_CODE, FLAT_DATA

        .bss
        .balign 4096
        .globl boot_directory
boot_directory:
        .skip   4096
boot_stack:
        .skip   KSTACKSIZE

// For kernel.ld.
        .globl kernel_base
        .set    kernel_base, KERNBASE

// The variables of the PER_CPU segment: the first two fields of struct cpu.
        .globl cpu, proc
        .set    cpu, 0
        .set    proc, 4
