// pmap [-p] [pid]: shows the regions of a process, by default this one, and the free memory. With
// -p it shows each page that has a frame instead.
//
// A shared map of a file shows the page cache's number for the file, which is the same in every
// process, and the most maps that cover any one of its pages.

#include "types.h"
#include "user.h"
#include "param.h"
#include "pmap.h"

enum { DIGITS = USERTOP > 0xFFFFF ? 8 : 5, PAGE = 4096 }; // in an address

static const char *const kinds[] = {
    [PMAP_TEXT] = "text",       [PMAP_DATA] = "data",        [PMAP_GUARD] = "guard",
    [PMAP_STACK] = "stack",     [PMAP_HEAP] = "heap",        [PMAP_SHARED] = "shared",
    [PMAP_PRIVATE_MAP] = "map", [PMAP_SHARED_MAP] = "shmap", [PMAP_FILE_MAP] = "file",
};

static void
show_regions(int pid)
{
  printf(1, "%-*s%-*skind    rights  resident  copy-on-write  untouched\n", DIGITS + 4, "start",
         DIGITS + 4, "end");
  for (struct pmap_region it = {0}; pmap_region(pid, it.end, &it) == 0;) {
    printf(1, "0x%0*x  0x%0*x  %-6s  %c%c      %8u  %13u  %9u", DIGITS, it.start, DIGITS, it.end,
           kinds[it.kind], it.rights & PMAP_READ ? 'r' : '-', it.rights & PMAP_WRITE ? 'w' : '-',
           it.resident, it.copy_on_write, it.untouched);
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
  printf(1, "%-*sframe       holders\n", DIGITS + 4, "page");
  for (struct pmap_page it = {0}; pmap_page(pid, it.address + PAGE, &it) == 0;)
    printf(1, "0x%0*x  0x%08x  %7u\n", DIGITS, it.address, it.frame, it.holders);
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
  int by_page = argc > 1 && strcmp(argv[1], "-p") == 0;
  int pid = argc > 1 + by_page ? parse_pid(argv[1 + by_page]) : getpid();
  struct pmap map;
  if (argc > 2 + by_page || pid == 0) {
    printf(2, "usage: pmap [-p] [pid]\n");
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
    (by_page ? show_pages : show_regions)(pid);
  }
  printf(1, "machine: %d pages, %d free, %d of those reserved\n", map.total_pages, map.free_pages,
         map.reserved_pages);
  exit();
}
