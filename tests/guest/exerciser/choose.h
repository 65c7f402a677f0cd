// A worker's random arguments. They favour the edges of things, and spare only what the exerciser
// needs to keep running: its variables, its live stack, the board, the console and its own file.
#pragma once

#include "board.h"
#include "random.h"

enum { LARGEST_SMALL_SIZE = 2 * PAGE };

// Kept current, since the edges move.
static struct {
  struct pmap_region regions[256], stack;
  int count;
} layout;

#define EACH_REGION(r)                                                                             \
  for (struct pmap_region * (r) = layout.regions; (r) < layout.regions + layout.count; (r)++)

static int
odd_number(void)
{
  static const int numbers[] = {0,      1,      -1,      2,           NOFILE,     NPROC,
                                0x7FFF, 0x8000, 0x10000, -0x10000,    0x40000001, MOST,
                                LEAST,  PAGE,   -PAGE,   (int)USERTOP};
  return one_in(8) ? (int)random_word() : ANY_OF(numbers);
}

// Mostly an open one, which dup finds out.
static int
any_descriptor(void)
{
  if (one_in(8))
    return one_in(2) ? odd_number() : below(NOFILE);
  int fd = below(1 + below(NOFILE));
  while (fd > 0 && close(dup(fd)) < 0)
    fd--;
  return fd;
}

static int
any_size(void)
{
  static const int edges[] = {0, BSIZE, PAGE, LARGEST_SMALL_SIZE - 1};
  if (one_in(10))
    return odd_number();
  return one_in(3) ? ANY_OF(edges) + below(3) - 1 : below(100);
}

static int
overlaps(uint start, uint size, uint from, uint to)
{
  return start < to && (start >= from || size > from - start);
}

static int
overlaps_kind(uint start, uint size, uint kind)
{
  EACH_REGION (r)
    if (r->kind == kind && overlaps(start, size, r->start, r->end))
      return 1;
  return 0;
}

static int
overlaps_rights(uint start, uint size, uint rights)
{
  EACH_REGION (r)
    if (r->rights == rights && overlaps(start, size, r->start, r->end))
      return 1;
  return 0;
}

static int
is_writable(uint address)
{
  return overlaps_rights(address, 1, PMAP_READ | PMAP_WRITE) &&
         !overlaps_kind(address, 1, PMAP_DATA);
}

// Whether the range is sure to be refused.
static int
hopeless(uint start, int size)
{
  return size < 0 || start < PAGE || start >= USERTOP || (uint)size > USERTOP - start ||
         overlaps_rights(start, size, 0);
}

static int
precious(uint start, uint size)
{
  uint stack_top = layout.stack.end;
  return overlaps_kind(start, size, PMAP_DATA) ||
         overlaps(start, size, stack_top - STACK_BYTES / 2, stack_top) ||
         overlaps(start, size, (uint)board, (uint)(board + 1));
}

// Somewhere for `size` bytes, most often such that they start or end next to an edge.
static uint
any_address(int size)
{
  static const uint far[] = {0,          USERTOP,    KERNEL_START, KERNEL_END,
                             0x80000000, 0xFE000000, 0xFEE00000};
  // Left to chance, too few calls would get past their checks.
  for (int be_gentle = one_in(2);;) {
    struct pmap_region *r = &layout.regions[below(layout.count)];
    uint address = one_in(2) ? r->start : r->end;
    if (one_in(8))
      address = ANY_OF(far);
    else if (one_in(3))
      address = r->start + below((int)(r->end - r->start) + 1);
    if (one_in(2) && size <= LARGEST_SMALL_SIZE)
      address -= size;
    if (one_in(2))
      address += below(9) - 4;
    if (be_gentle && !is_writable(address))
      continue;
    if (hopeless(address, size) || !precious(address, size))
      return address;
  }
}

// Copies those of the bytes that the worker can write and can spare.
static uint
plant(uint address, const void *bytes, int size)
{
  for (int i = 0; i < size; i++)
    if (is_writable(address + i) && !precious(address + i, 1))
      *(char *)(address + i) = ((const char *)bytes)[i];
  return address;
}

// None of these leads to a file outside the playground. One that is planted may be overwritten in
// part, and so come to name a new file in the root.
static uint
any_path(void)
{
  static const char *const plain[] = {"a", "b", "c", "d", "d/a", "/play/a"};
  static const char *const odd[] = {"",
                                    ".",
                                    "..",
                                    "d/.",
                                    "d/..",
                                    "d//./d/",
                                    "a/b",
                                    "d/d",
                                    "d/d/a",
                                    "/play/d",
                                    "/play/d/d",
                                    "fourteen-bytes",
                                    "fourteen-bytes-and-more"};
  const char *path = one_in(3) ? ANY_OF(odd) : ANY_OF(plain);
  if (!one_in(4))
    return (uint)path;
  int size = (int)strlen(path) + 1;
  uint address = any_address(size);
  // Text holds other names, such as the exerciser's own, and so may a file that was written from
  // it.
  return overlaps_rights(address, size, PMAP_READ) ? (uint)path : plant(address, path, size);
}

static uint
any_argv(void)
{
  static uint list[MAXARG + 2];
  int length = one_in(6) ? MAXARG - 2 + below(4) : below(4);
  for (int i = 0; i < length; i++)
    list[i] = one_in(1 + length) ? any_path() : (uint) "word";
  list[length] = 0;
  int size = (length + 1) * (int)sizeof(uint);
  return one_in(3) ? plant(any_address(size), list, size) : (uint)list;
}

static int
any_growth(void)
{
  uint end = heap_end(), next = USERTOP;
  EACH_REGION (r)
    if (r->start >= end && r->start < next)
      next = r->start;
  int size = (int)(end - layout.stack.end), room = (int)(next - end);
  int changes[] = {room, -size, PAGE, -PAGE, below(room + 1), -below(size + 1), odd_number()};
  uint change = ANY_OF(changes);
  return (int)(one_in(3) ? change + below(3) - 1 : change);
}

// Mostly the start of a page, in or near a map.
static uint
any_page(void)
{
  if (one_in(8))
    return one_in(2) ? odd_number() : any_address(0);
  struct pmap_region *r = &layout.regions[layout.count - 1 - below(1 + below(layout.count))];
  return (r->start + below((int)(r->end - r->start)) - one_in(4) * PAGE) / PAGE * PAGE;
}

static uint
any_length(void)
{
  return one_in(10) ? odd_number() : (1 + below(1 + below(6))) * PAGE - one_in(4);
}

static uint
any_rights(void)
{
  return one_in(10) ? odd_number() : one_in(2) ? READ_WRITE : below(8);
}

// Whether a worker could not go on with these rights.
static int
would_disable(uint start, uint length, uint rights)
{
  uint size = length + PAGE - 1 < length ? length : (length + PAGE - 1) / PAGE * PAGE;
  return precious(start, size) || overlaps_kind(start, size, PMAP_STACK) ||
         (rights == PROT_NONE && overlaps_kind(start, size, PMAP_TEXT));
}

// A neighbour of the caller, or a process that does not exist or cannot be killed.
static int
any_victim(void)
{
  int pid = one_in(3) ? odd_number() : getpid() + below(7) - 3;
  return pid > 1 && pid <= board->last_protected_pid ? 1 : pid;
}

static int
any_device(void)
{
  enum { CONSOLE = 1 };
  int major = odd_number();
  return (short)major == CONSOLE ? 0 : major;
}
