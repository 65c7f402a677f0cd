ENTRY(start)
SECTIONS {
  . = 0xC0100000;
  .text : AT(0x100000) { *(.text.entry) *(.text .text.* .rodata .rodata.*) }
  .data : { *(.data) }
  .bss : { *(.bss) }
  end = .;
  /DISCARD/ : { *(.note.* .eh_frame) }
}
