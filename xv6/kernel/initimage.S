// initcode.S, linked for user space and carried as data.

        .section .rodata
        .globl initcode, initcode_end
initcode:
        .incbin "build/kernel/initcode.bin"
initcode_end:
