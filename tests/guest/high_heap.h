// Lets a heap reach the top of user space on a map that has too little RAM for that.
#pragma once

#include "elf_file.h"
#include "files.h"
#include "memory.h"

// There, this starts the program again from a copy that has one more segment: a page of zeros near
// the top. The stack and heap follow that page, and the heap's third page begins a new page table.
static inline void
move_heap_near_the_top(void)
{
  uint place = USERTOP - TABLE_SPAN - 4 * PAGE - STACK_BYTES;
  if (HEAP_CAN_FILL || heap_end() > place)
    return;

  char *file = grow(MAXFILE * BSIZE);
  int fd = must_open("tester", O_RDONLY);
  CHECK(read(fd, file, MAXFILE * BSIZE) > 0);
  close(fd);

  // The copy ends with a new list of segments, in place of the sections.
  struct elf_header *header = (struct elf_header *)file;
  struct segment *list = (struct segment *)(file + header->segments_at);
  uint size = 0, count = header->segment_count;
  for (struct segment *each = list; each < list + count; each++)
    if (each->offset + each->file_size > size)
      size = each->offset + each->file_size;
  list = memmove(file + size, list, (int)(count * sizeof(*list)));
  list[count++] = (struct segment){LOAD, 0, place, place, 0, PAGE, READ_WRITE_EXECUTE, PAGE};
  header->segments_at = size;
  header->segment_count = count;
  header->section_count = 0;
  make_file("high", file, (int)(size + count * sizeof(*list)));

  char *argv[] = {"tester", 0};
  CHECK(exec("high", argv) != -1);
}
