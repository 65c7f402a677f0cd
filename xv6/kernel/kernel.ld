/* The kernel is loaded at 1 MiB, and runs KERNBASE above that. Each segment starts on a page, which
   lets the boot sector read whole disk sectors and lets the first segment be write-protected. */
ENTRY(physical_start)
physical_start = ABSOLUTE(start) - kernel_base;

PHDRS {
  text PT_LOAD FLAGS(5);
  data PT_LOAD FLAGS(6);
}

SECTIONS {
  . = kernel_base + 0x100000;
  .text : AT(0x100000) { *(.text .text.*) } :text
  .rodata : { *(.rodata .rodata.*) } :text

  . = ALIGN(4096);
  read_only_end = .;
  .data : { *(.data .data.* .got .got.*) } :data
  .bss : { *(.bss .bss.* COMMON) } :data
  end = .;

  /DISCARD/ : { *(.note.* .eh_frame .comment) }
}

ASSERT(ABSOLUTE(end) - kernel_base + 0x40000 <= physical_top,
       "the kernel and its variables must end at least 256 KiB below PHYSTOP")
