// The boot sector. The BIOS runs it at 0x7c00 in real mode. It loads the ELF file that follows it
// on IDE disk 0, and enters it in 32-bit protected mode with interrupts off.
// It is all assembly so that no compiler can make it outgrow its 512 bytes.

#include "segment.h"

#define HEADERS 0x8000 // the file's first sector, which holds the program headers too

#define E_ENTRY 24
#define E_PHOFF 28
#define E_PHNUM 44
#define P_TYPE 0
#define P_OFFSET 4
#define P_PADDR 12
#define P_FILESZ 16
#define P_MEMSZ 20
#define P_SIZE 32

        .code16
        .globl start
start:  cli
        cld
        pushw   $0
        popw    %ds
        inb     $0x92, %al              // system control port A
        orb     $2, %al                 // let addresses above 1 MiB through
        andb    $0xfe, %al              // bit 0 would reset the machine
        outb    %al, $0x92
        lgdtl   table
        smsw    %ax
        orb     $1, %al
        lmsw    %ax
        ljmp    $KERNEL_CODE, $protected

        .code32
protected:
        movl    $KERNEL_DATA, %ecx
        movl    %ecx, %ss
        movl    $start, %esp
        movl    %ecx, %es
        movl    %ecx, %ds

        movl    $HEADERS, %edi
        xorl    %ebx, %ebx
        call    read_sector
        cmpl    $0x464c457f, HEADERS    // "\177ELF"
        jne     stop

        movl    HEADERS + E_PHOFF, %esi
        addl    $HEADERS, %esi
segment:
        cmpl    $1, P_TYPE(%esi)        // PT_LOAD
        jne     skip
        movl    P_OFFSET(%esi), %ebx
        shrl    $9, %ebx
        movl    P_PADDR(%esi), %edi
        movl    P_FILESZ(%esi), %ebp
        addl    %edi, %ebp
more:   cmpl    %ebp, %edi
        jae     clear
        call    read_sector
        jmp     more
clear:  movl    %ebp, %edi              // the bss, over whatever the last sector brought along
        movl    P_MEMSZ(%esi), %ecx
        subl    P_FILESZ(%esi), %ecx
        xorl    %eax, %eax
        rep stosb
        movb    $0x5a, (%edi)           // only RAM keeps what is written to it
        cmpb    $0x5a, (%edi)
        jne     stop
skip:   addl    $P_SIZE, %esi
        decw    HEADERS + E_PHNUM
        jnz     segment
        jmp     *HEADERS + E_ENTRY

// Reads sector %ebx of the file to %edi, and steps both. Uses %eax, %ecx and %edx.
read_sector:
        incl    %ebx                    // the file begins one sector into the disk
        call    settle
        movb    $0xf6, %dl              // select disk 0, addressed by sector number
        movb    $0xe0, %al
        outb    %al, %dx
        call    settle
        movl    %ebx, %eax              // ports 0x1f2 to 0x1f5 take a count of 1, then the number
        shll    $8, %eax
        incl    %eax
        movb    $0xf2, %dl
1:      outb    %al, %dx
        shrl    $8, %eax
        incl    %edx
        cmpb    $0xf6, %dl
        jne     1b
        incl    %edx
        movb    $0x20, %al              // READ SECTORS
        outb    %al, %dx
        call    settle
        andb    $0x09, %al              // want data ready, and no error
        cmpb    $0x08, %al
        jne     stop
        movb    $0xf0, %dl
        movl    $256, %ecx
        rep insw
        ret

// Waits until the disk is not busy. Leaves the status port in %dx and its value in %al.
settle: movw    $0x1f7, %dx
        movl    $4, %ecx                // the status is stale for 400 ns: about four reads
1:      inb     %dx, %al
        loop    1b
2:      inb     %dx, %al
        testb   $0x80, %al
        jnz     2b
        ret

// Says so on the serial port. The screen is left to the BIOS's own messages.
stop:   movl    $failure, %esi
1:      movw    $0x3fd, %dx             // the line status
2:      inb     %dx, %al
        testb   $0x20, %al              // ready to send
        jz      2b
        movb    $0xf8, %dl
        outsb
        cmpb    $0, (%esi)
        jne     1b
3:      hlt
        jmp     3b
failure:
        .asciz  "cannot load the kernel: too little RAM, or a bad xv6.img\n"

        .balign 8
descriptors:
        .quad   0, FLAT_CODE, FLAT_DATA
table:  .word   table - descriptors - 1
        .long   descriptors

        .org    510
        .byte   0x55, 0xaa              // tells the BIOS that the disk boots
