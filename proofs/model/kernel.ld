/* Both sections lie in the range that engine/logic.py calls ANCHORED. */
SECTIONS {
  .text 0xD0100000 : { *(.text .text.*) *(.rodata .rodata.*) }
  .data 0xD0400000 : { *(.data .data.*) *(.bss .bss.*) }
}
