// pmap [pid]: shows the regions of a process, by default this one, and the free memory.

#include "types.h"
#include "user.h"
#include "param.h"
#include "pmap.h"

enum { DIGITS = USERTOP > 0xFFFFF ? 8 : 5 }; // in an address

static const char *const kinds[] = {
    [PMAP_TEXT] = "text  ",  [PMAP_DATA] = "data  ", [PMAP_GUARD] = "guard ",
    [PMAP_STACK] = "stack ", [PMAP_HEAP] = "heap  ", [PMAP_SHARED] = "shared",
};

// xv6's printf has no field widths. So a number is set to
// the right of a field that starts as padding.
static char *
align(char *field, uint value, uint base)
{
  char *digit = field + strlen(field);
  do {
    *--digit = "0123456789ABCDEF"[value % base];
    value /= base;
  } while (value != 0 && digit > field);
  return field;
}

static void
show_region(const struct pmap_region *region)
{
  char start[] = "00000000", end[] = "00000000";
  start[DIGITS] = end[DIGITS] = '\0';
  char resident[] = "        ", copy_on_write[] = "             ", untouched[] = "         ";
  printf(1, "0x%s  0x%s  %s  %c%c      %s  %s  %s", align(start, region->start, 16),
         align(end, region->end, 16), kinds[region->kind], region->rights & PMAP_READ ? 'r' : '-',
         region->rights & PMAP_WRITE ? 'w' : '-', align(resident, region->resident, 10),
         align(copy_on_write, region->copy_on_write, 10), align(untouched, region->untouched, 10));
  if (region->kind == PMAP_SHARED)
    printf(1, "  page %d, count %d", region->shared_number, region->shared_count);
  printf(1, "\n");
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
  int pid = argc > 1 ? parse_pid(argv[1]) : getpid();
  struct pmap map;
  if (argc > 2 || pid == 0) {
    printf(2, "usage: pmap [pid]\n");
    exit();
  }
  if (pmap(pid, &map) < 0) {
    printf(2, "pmap: %d: no such process\n", pid);
    exit();
  }

  if (map.region_count == 0)
    printf(1, "process %d has exited, and holds no memory\n", pid);
  else
    printf(1, "process %d\n%s  kind    rights  resident  copy-on-write  untouched\n", pid,
           DIGITS == 8 ? "start       end       " : "start    end    ");
  for (uint i = 0; i < map.region_count; i++)
    show_region(&map.regions[i]);
  printf(1, "machine: %d pages, %d free, %d of those reserved\n", map.total_pages, map.free_pages,
         map.reserved_pages);
  exit();
}
