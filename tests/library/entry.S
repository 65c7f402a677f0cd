// A Multiboot entry point. It maps the first 4 MiB both at 0 and at KERNBASE, and calls main.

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
        movl    $main, %eax
        call    *%eax

        .bss
        .balign 4096
directory:
        .skip   2 * 4096
stack_top:
