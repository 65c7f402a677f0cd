/* A user program: text and constants, then, on a page of their own, data and bss. The kernel
   write-protects by segment. makefile.mk sets the start address. */
PHDRS {
  text PT_LOAD FLAGS(5);
  data PT_LOAD FLAGS(6);
}

SECTIONS {
  .text : { *(.text .text.*) } :text
  .rodata : { *(.rodata .rodata.*) } :text
  PROVIDE(etext = .);

  . = ALIGN(4096);
  .data : { *(.data .data.* .got .got.*) } :data
  PROVIDE(edata = .);
  .bss : { *(.bss .bss.* COMMON) } :data
  PROVIDE(end = .);

  /DISCARD/ : { *(.note.* .eh_frame .comment) }
}
