// Bugs that students' kernels have, planted between the C kernel and rustvm with `ld --wrap`.
// The test puts `#define BUG name` in front, to choose one.
#include "types.h"
#include "rustvm.h"

enum bug {
  NONE,
  PAGE_0_MAPPED,
  PAGE_0_MAPPED_BY_EXEC_ONLY,
  ONLY_ADDRESS_0_FAULTS,
  CHILD_CANNOT_RUN,
  ONLY_ADDRESS_0_REFUSED,
  PAGE_NUMBER_WRAPS,
  ADDRESS_BY_PAGE_NUMBER,
  REPEAT_MOVES,
  REPEAT_MOVES_IN_CHILD,
  PAGES_ARE_ONE_FRAME,
  FORK_COPIES_SHARED_PAGE,
  MAPS_OVER_HEAP,
  HEAP_GROWS_OVER_SHARED,
  FORGOTTEN_AT_COUNT_0,
  EXEC_KEEPS_PAGES,
  SHARED_POINTERS_REFUSED,
  POINTERS_PAST_TOP_ACCEPTED,
  BAD_NUMBER_COUNTS_0,
  COUNT_STARTS_AT_1,
  COUNT_NEVER_DROPS,
  COUNT_NEVER_RISES,
  COUNT_OF_CALLS,
  FORK_NOT_COUNTED,
  PANICS,
  RESETS,
  RESETS_AT_BOOT,
};

#ifndef BUG
#define BUG NONE
#endif
static const enum bug bug = BUG;

// The kernel's calls to `name` reach broken_name, and real_name is rustvm's.
#define WRAP(name)                                                                                 \
  __typeof__(rustvm_##name) real_##name __asm__("__real_rustvm_" #name),                           \
      broken_##name __asm__("__wrap_rustvm_" #name)
WRAP(check);
WRAP(exec);
WRAP(fault);
WRAP(fork);
WRAP(resize);
WRAP(shmem_access);
WRAP(shmem_count);

enum { PAGE = 0x1000, TOP_PAGE = USERTOP - PAGE, PRESENT_WRITABLE_USER = 7 };

static char spare_page[PAGE] __attribute__((aligned(PAGE)));
static rustvm_space newest_child, newest_program;
static int calls[RUSTVM_SHARED_PAGES];

// Goes behind rustvm's back. The test has its verdict before the space is freed.
static void
map_spare_page(rustvm_space space, uint address)
{
  uint *table = (uint *)(space[0] & -PAGE);
  table[address / PAGE] = (uint)spare_page | PRESENT_WRITABLE_USER;
  __asm__ volatile("invlpg (%0)" : : "r"(address) : "memory");
}

// The number of the shared page at `address`, or -1.
static int
shared_page_at(rustvm_space space, uint address)
{
  static struct pmap map;
  rustvm_describe(&space, &map);
  for (uint i = 0; i < map.region_count; i++)
    if (map.regions[i].kind == PMAP_SHARED && map.regions[i].start == address)
      return (int)map.regions[i].shared_number;
  return -1;
}

static int
is_page_number(int page)
{
  return page >= 0 && page < RUSTVM_SHARED_PAGES;
}

// With no interrupt table, a breakpoint becomes a triple fault.
static void
reset(void)
{
  static const ushort no_table[3];
  __asm__ volatile("lidt %0; int3" : : "m"(no_table));
}

int
broken_fault(rustvm_space space, uint address, uint error_code)
{
  if (address < PAGE && (bug == PAGE_0_MAPPED || (bug == ONLY_ADDRESS_0_FAULTS && address != 0) ||
                         (bug == PAGE_0_MAPPED_BY_EXEC_ONLY && space == newest_program))) {
    map_spare_page(space, 0);
    return 0;
  }
  return real_fault(space, address, error_code);
}

int
broken_check(rustvm_space space, uint address, int size, uint access)
{
  if (bug == ONLY_ADDRESS_0_REFUSED && address != 0 && address < PAGE) {
    map_spare_page(space, 0);
    return 0;
  }
  if (bug == SHARED_POINTERS_REFUSED && address >= TOP_PAGE)
    return -1;
  if (bug == POINTERS_PAST_TOP_ACCEPTED && address >= TOP_PAGE)
    return 0;
  return real_check(space, address, size, access);
}

rustvm_space
broken_fork(rustvm_space parent)
{
  static int forks;
  rustvm_space child = real_fork(parent);
  if (!child)
    return child;
  newest_child = child;
  newest_program = 0;
  // The first two forks are init's and the shell's.
  if (bug == CHILD_CANNOT_RUN && ++forks > 2)
    ((uint *)(child[0] & -PAGE))[RUSTVM_USER_BASE / PAGE] = 0;
  if (bug == FORK_COPIES_SHARED_PAGE && shared_page_at(child, TOP_PAGE) >= 0)
    map_spare_page(child, TOP_PAGE);
  return child;
}

int
broken_exec(struct inode *file, char **argv, struct rustvm_image *image)
{
  if (bug == RESETS_AT_BOOT)
    reset();
  rustvm_space old;
  __asm__ volatile("mov %%cr3, %0" : "=r"(old));
  if (real_exec(file, argv, image) < 0)
    return -1;
  newest_child = 0;
  newest_program = image->space;
  if (bug == EXEC_KEEPS_PAGES)
    for (uint address = TOP_PAGE; shared_page_at(old, address) >= 0; address -= PAGE)
      real_shmem_access(image->space, shared_page_at(old, address));
  return 0;
}

int
broken_resize(rustvm_space space, uint new_end)
{
  int result = real_resize(space, new_end);
  return bug == HEAP_GROWS_OVER_SHARED && new_end <= USERTOP ? 0 : result;
}

uint
broken_shmem_access(rustvm_space space, int page)
{
  if (bug == PAGE_NUMBER_WRAPS)
    page &= RUSTVM_SHARED_PAGES - 1;
  if (!is_page_number(page))
    return 0;
  int count_before = real_shmem_count(page);
  uint address = real_shmem_access(space, page);
  if (address == 0)
    return bug == MAPS_OVER_HEAP ? TOP_PAGE : 0;
  calls[page]++;

  int is_repeat = real_shmem_count(page) == count_before;
  if (is_repeat && (bug == REPEAT_MOVES || (bug == REPEAT_MOVES_IN_CHILD && space == newest_child)))
    return address - PAGE;
  if (bug == ADDRESS_BY_PAGE_NUMBER)
    return TOP_PAGE - page * PAGE;
  if (bug == PAGES_ARE_ONE_FRAME) {
    uint *table = (uint *)(space[0] & -PAGE);
    table[address / PAGE] = table[TOP_PAGE / PAGE];
  }
  if (bug == FORGOTTEN_AT_COUNT_0 && count_before == 0)
    rustvm_copy_out(space, address, spare_page, PAGE);
  return address;
}

int
broken_shmem_count(int page)
{
  if (bug == PANICS)
    panic("planted");
  if (bug == RESETS)
    reset();
  int count = real_shmem_count(page);
  if (!is_page_number(page))
    return bug == BAD_NUMBER_COUNTS_0 ? 0 : count;
  switch (bug) {
  case COUNT_STARTS_AT_1:
    return count + 1;
  case COUNT_NEVER_DROPS:
    return calls[page] > 0 && count == 0 ? 1 : count;
  case COUNT_NEVER_RISES:
    return 0;
  case COUNT_OF_CALLS:
    return calls[page] > count ? calls[page] : count;
  case FORK_NOT_COUNTED:
    return calls[page] < count ? calls[page] : count;
  default:
    return count;
  }
}
