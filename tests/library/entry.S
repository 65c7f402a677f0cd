// A Multiboot entry point. It maps the first 4 MiB both at 0 and at KERNBASE, and calls boot with
// the KiB of RAM above the first MiB. A page fault, which is the only trap, goes to page_fault.

#include "map.h"

#define PHYSICAL(symbol) (symbol - KERNBASE)
#define LARGE_PAGE 0x83 // present, writable, 4 MiB

        .section .text.entry, "ax"
        .long   0x1BADB002, 0, -0x1BADB002
        .globl  start
start:  movl    $LARGE_PAGE, PHYSICAL(directory)
        movl    $LARGE_PAGE, PHYSICAL(directory) + (KERNBASE >> 22) * 4
        movl    $PHYSICAL(directory), %eax
        movl    %eax, %cr3
        movl    $0x10, %eax             // allow large pages
        movl    %eax, %cr4
        movl    $0x80000011, %eax       // paging
        movl    %eax, %cr0
        movl    $stack_top, %esp
        lgdt    gdt
        ljmp    $8, $1f
1:      movl    $trap, %eax             // the gate for vector 14
        movw    %ax, gates + 14 * 8
        movl    $0x8E000008, gates + 14 * 8 + 2
        shrl    $16, %eax
        movw    %ax, gates + 14 * 8 + 6
        lidt    idt
        subl    $12, %esp
        pushl   8(%ebx)    
        call    boot

trap:   pushal
        movl    %esp, %ebp
        andl    $-16, %esp
        subl    $8, %esp
        pushl   32(%ebp)
        movl    %cr2, %eax
        pushl   %eax
        call    page_fault
        movl    %ebp, %esp
        popal
        addl    $4, %esp
        iret

        .data
gdt:    .word   15                      // in place of the null descriptor
        .long   gdt
        .word   0
        .quad   0x00CF9B000000FFFF      // flat code
idt:    .word   15 * 8 - 1
        .long   gates
gates:  .skip   15 * 8

        .bss
        .balign 4096
directory:
        .skip   2 * 4096
stack_top:
