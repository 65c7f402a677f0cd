// pmap [-p | -t] [pid]: shows the regions of a process, by default this one, and the free memory.
// With -p it shows each page that has a frame instead, and with -t the page tables.
//
// A shared map of a file shows the page cache's number for the file, which is the same in every
// process, and the most maps that cover any one of its pages.

#include "types.h"
#include "user.h"
#include "param.h"
#include "mmu.h"
#include "vmwatch.h"

enum { DIGITS = USERTOP > 0xFFFFF ? 8 : 5 }; // in an address

static void
show_regions(int pid)
{
  printf(1, "%-*s%-*skind    rights  resident  copy-on-write  untouched\n", DIGITS + 4, "start",
         DIGITS + 4, "end");
  for (struct pmap_region it = {0}; pmap_region(pid, it.end, &it) == 0;) {
    printf(1, "0x%0*x  0x%0*x  %-6s  %c%c      %8u  %13u  %9u", DIGITS, it.start, DIGITS, it.end,
           pmap_kind_name(it.kind), it.rights & PMAP_READ ? 'r' : '-',
           it.rights & PMAP_WRITE ? 'w' : '-', it.resident, it.copy_on_write, it.untouched);
    if (it.kind == PMAP_SHARED)
      printf(1, "  page %d, count %d", it.shared_number, it.shared_count);
    if (it.kind == PMAP_FILE_MAP)
      printf(1, "  file %d, maps %d", it.shared_number, it.shared_count);
    printf(1, "\n");
  }
}

static void
show_pages(int pid)
{
  printf(1, "%-*sframe       reference count\n", DIGITS + 4, "page");
  for (struct pmap_page it = {0}; pmap_page(pid, it.address + PGSIZE, &it) == 0;)
    printf(1, "0x%0*x  0x%08x  %15u\n", DIGITS, it.address, it.frame, it.holders);
}

static void
show_entry(const char *level, uint index, uint address, uint entry, const char *remark)
{
  static const struct {
    uint bit;
    const char *name;
  } bits[] = {{PTE_P, "P"},         {PTE_W, "W"},
              {PTE_U, "U"},         {PTE_A, "A"},
              {PTE_D, "D"},         {PTE_PRIVATE, "private"},
              {PTE_CACHED, "file"}, {PTE_PROTECTED, "write-protected"}};

  printf(1, "%s %-*u  0x%0*x  0x%08x ", level, 9 - (int)strlen(level), index, DIGITS, address,
         entry);
  for (uint i = 0; i < sizeof bits / sizeof *bits && (entry & PTE_P); i++) {
    if (entry & bits[i].bit)
      printf(1, " %s", bits[i].name);
    else if (bits[i].bit <= PTE_D)
      printf(1, " -");
  }
  printf(1, "%s\n", remark);
}

// Shows each entry for user space that is not empty, and the two that bound it: page 0's, and the
// kernel's first.
static void
show_tables(int pid)
{
  struct pmap_walk walk = {0};
  pmap_walk(pid, 0, &walk);
  printf(1, "page directory in frame 0x%08x\n", walk.directory);
  printf(1, "entry       %-*svalue       bits\n", DIGITS + 4, "address");
  for (uint at = 0; at <= USERTOP && pmap_walk(pid, at, &walk) == 0;) {
    int has_table = walk.pde & PTE_P;
    if (PTX(at) == 0 && walk.pde)
      show_entry("PDE", PDX(at), at, walk.pde, has_table ? "" : " (its table is only reserved)");
    if (has_table && at == 0)
      show_entry("  PTE", PTX(at), at, walk.pte, " (page 0 is never mapped)");
    else if (walk.pte)
      show_entry("  PTE", PTX(at), at, walk.pte, at == USERTOP ? " (the kernel starts here)" : "");
    at += has_table ? PGSIZE : NPTENTRIES * PGSIZE;
  }
}

// Gives 0, which is no process's id, for anything but a short run of digits.
static int
parse_pid(const char *text)
{
  for (int i = 0; text[i] != '\0'; i++)
    if (i == 9 || text[i] < '0' || text[i] > '9')
      return 0;
  return atoi(text);
}

int
main(int argc, char *argv[])
{
  void (*show)(int) = show_regions;
  if (argc > 1 && strcmp(argv[1], "-p") == 0)
    show = show_pages;
  if (argc > 1 && strcmp(argv[1], "-t") == 0)
    show = show_tables;
  int pid_index = show == show_regions ? 1 : 2;
  int pid = argc > pid_index ? parse_pid(argv[pid_index]) : getpid();
  struct pmap map;
  if (argc > pid_index + 1 || pid == 0) {
    printf(2, "usage: pmap [-p | -t] [pid]\n");
    exit();
  }
  if (pmap(pid, &map) < 0) {
    printf(2, "pmap: %d: no such process\n", pid);
    exit();
  }

  if (map.region_count == 0) {
    printf(1, "process %d has exited, and holds no memory\n", pid);
  } else {
    printf(1, "process %d\n", pid);
    show(pid);
  }
  printf(1, "machine: %d pages, %d free, %d of those reserved\n", map.total_pages, map.free_pages,
         map.reserved_pages);
  exit();
}
