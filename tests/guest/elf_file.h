// The headers of a 32-bit ELF file.
#pragma once

#include "types.h"

enum { LOAD = 1, EXECUTABLE = 2, INTEL_386 = 3, READ_WRITE_EXECUTE = 7 };

struct elf_header {
  uchar magic[4], word_size, byte_order, ident_version, padding[9];
  ushort type, machine;
  uint version, entry, segments_at, sections_at, flags;
  ushort header_size, segment_size, segment_count, section_size, section_count, section_names;
};

struct segment {
  uint type, offset, address, physical_address, file_size, memory_size, rights, alignment;
};
