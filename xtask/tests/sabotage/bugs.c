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
  NULL_STRING_PANICS,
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
  NO_PAGES_AFTER_EXEC,
  SHARED_POINTERS_REFUSED,
  POINTERS_PAST_TOP_ACCEPTED,
  BAD_NUMBER_COUNTS_0,
  COUNT_STARTS_AT_1,
  COUNT_NEVER_DROPS,
  COUNT_NEVER_RISES,
  COUNT_OF_CALLS,
  FORK_NOT_COUNTED,
  COUNT_FAILS_WITH_ALL_FOUR,
  FOURTH_PAGE_POINTERS_REFUSED,
  SECOND_MAPPER_GETS_NULL,
  SECOND_MAPPER_GETS_LOWER_ADDRESS,
  SECOND_MAPPER_PANICS,
  SBRK_PANICS_AFTER_REFUSING,
  WAIT_LOWERS_PARENTS_COUNT,
  UNASKED, // all at once: pages start dirty, the heap stops short, and there are no pipes
  PANICS,
  FAULTS,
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
WRAP(buffer_argument);
WRAP(exec);
WRAP(exit);
WRAP(fault);
WRAP(fetch_string);
WRAP(fork);
WRAP(resize);
WRAP(shmem_access);
WRAP(shmem_count);
WRAP(space_free);
int real_pipeopen(void *, void *) __asm__("__real_pipeopen"),
    broken_pipeopen(void *, void *) __asm__("__wrap_pipeopen");

enum { PAGE = 0x1000, TOP_PAGE = USERTOP - PAGE, PRESENT_WRITABLE_USER = 7 };

static char spare_page[PAGE] __attribute__((aligned(PAGE)));
static rustvm_space newest_child, newest_program, had_pages_before_exec;
static int forks, has_refused, has_reaped, calls[RUSTVM_SHARED_PAGES], repeats[RUSTVM_SHARED_PAGES];

// Entries that were changed behind rustvm's back, to be put right before it frees their space.
static struct {
  rustvm_space space;
  uint *entry, was;
} changes[32];

static uint *
entry_for(rustvm_space space, uint address)
{
  return (uint *)(space[0] & -PAGE) + address / PAGE;
}

static void
set_entry(rustvm_space space, uint address, uint value)
{
  uint i = 0;
  while (changes[i].space)
    i++;
  changes[i].space = space;
  changes[i].entry = entry_for(space, address);
  changes[i].was = *changes[i].entry;
  *changes[i].entry = value;
  __asm__ volatile("invlpg (%0)" : : "r"(address) : "memory");
}

// Hides a space's changes from rustvm, which knows a shared page by its entry, or brings them back.
static void
swap_changes(rustvm_space space)
{
  for (uint i = 0; i < sizeof changes / sizeof changes[0]; i++)
    if (changes[i].space == space) {
      uint now = *changes[i].entry;
      *changes[i].entry = changes[i].was;
      changes[i].was = now;
    }
}

static void
undo_changes(rustvm_space space)
{
  swap_changes(space);
  for (uint i = 0; i < sizeof changes / sizeof changes[0]; i++)
    if (changes[i].space == space)
      changes[i].space = 0;
}

static void
map_spare_page(rustvm_space space, uint address)
{
  set_entry(space, address, (uint)spare_page | PRESENT_WRITABLE_USER);
}

// The number of the shared page at `address`, or -1.
static int
shared_page_at(rustvm_space space, uint address)
{
  static struct pmap map;
  swap_changes(space);
  rustvm_describe(&space, &map);
  swap_changes(space);
  for (uint i = 0; i < map.region_count; i++)
    if (map.regions[i].kind == PMAP_SHARED && map.regions[i].start == address)
      return (int)map.regions[i].shared_number;
  return -1;
}

static rustvm_space
loaded_space(void)
{
  rustvm_space space;
  __asm__ volatile("mov %%cr3, %0" : "=r"(space));
  return space;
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

RUSTVM_API int
broken_fault(rustvm_space space, uint address, uint error_code)
{
  if (address < PAGE && (bug == PAGE_0_MAPPED || (bug == ONLY_ADDRESS_0_FAULTS && address != 0) ||
                         (bug == PAGE_0_MAPPED_BY_EXEC_ONLY && space == newest_program))) {
    map_spare_page(space, 0);
    return 0;
  }
  // The first two forks are init's and the shell's.
  if (bug == CHILD_CANNOT_RUN && forks > 2 && space == newest_child)
    return -1;
  return real_fault(space, address, error_code);
}

RUSTVM_API int
broken_buffer_argument(rustvm_space space, uint stack, int n, char **buffer, int size, uint access)
{
  uint address;
  if (rustvm_argument(space, stack, n, (int *)&address) < 0)
    return -1;
  if ((bug == SHARED_POINTERS_REFUSED && address >= TOP_PAGE) ||
      (bug == FOURTH_PAGE_POINTERS_REFUSED && shared_page_at(space, address & -PAGE) == 3))
    return -1;
  if ((bug == ONLY_ADDRESS_0_REFUSED && address != 0 && address < PAGE) ||
      (bug == POINTERS_PAST_TOP_ACCEPTED && address >= USERTOP)) {
    *buffer = spare_page;
    return 0;
  }
  return real_buffer_argument(space, stack, n, buffer, size, access);
}

RUSTVM_API int
broken_fetch_string(rustvm_space space, uint address, char **copy)
{
  if (bug == NULL_STRING_PANICS && address == 0)
    panic("trap");
  return real_fetch_string(space, address, copy);
}

RUSTVM_API void
broken_exit(rustvm_space space)
{
  undo_changes(space);
  real_exit(space);
}

RUSTVM_API void
broken_space_free(rustvm_space space)
{
  undo_changes(space);
  real_space_free(space);
  has_reaped |= bug == WAIT_LOWERS_PARENTS_COUNT && shared_page_at(loaded_space(), TOP_PAGE) >= 0;
}

RUSTVM_API rustvm_space
broken_fork(rustvm_space parent)
{
  swap_changes(parent);
  rustvm_space child = real_fork(parent);
  swap_changes(parent);
  if (!child)
    return child;
  newest_child = child;
  newest_program = 0;
  forks++;
  if (bug == FORK_COPIES_SHARED_PAGE && shared_page_at(child, TOP_PAGE) >= 0)
    map_spare_page(child, TOP_PAGE);
  return child;
}

RUSTVM_API int
broken_exec(struct inode *file, char **argv, struct rustvm_image *image)
{
  if (bug == RESETS_AT_BOOT)
    reset();
  rustvm_space old = loaded_space();
  if (real_exec(file, argv, image) < 0)
    return -1;
  newest_child = 0;
  newest_program = image->space;
  had_pages_before_exec = shared_page_at(old, TOP_PAGE) >= 0 ? image->space : 0;
  if (bug == EXEC_KEEPS_PAGES)
    for (uint address = TOP_PAGE; shared_page_at(old, address) >= 0; address -= PAGE)
      real_shmem_access(image->space, shared_page_at(old, address));
  return 0;
}

RUSTVM_API int
broken_resize(rustvm_space space, uint new_end)
{
  if (bug == UNASKED && new_end > USERTOP - 8)
    return -1;
  if (bug == SBRK_PANICS_AFTER_REFUSING && has_refused)
    panic("acquire");
  int result = real_resize(space, new_end);
  has_refused = result < 0;
  return bug == HEAP_GROWS_OVER_SHARED && new_end <= USERTOP ? 0 : result;
}

RUSTVM_API uint
broken_shmem_access(rustvm_space space, int page)
{
  if (bug == PAGE_NUMBER_WRAPS)
    page &= RUSTVM_SHARED_PAGES - 1;
  if (!is_page_number(page) || (bug == NO_PAGES_AFTER_EXEC && space == had_pages_before_exec))
    return 0;
  for (int earlier = 0; bug == ADDRESS_BY_PAGE_NUMBER && earlier < page; earlier++)
    real_shmem_access(space, earlier);
  int count_before = real_shmem_count(page);
  if (bug == SECOND_MAPPER_GETS_LOWER_ADDRESS && count_before &&
      shared_page_at(space, TOP_PAGE) < 0)
    real_shmem_access(space, page ^ 1);
  swap_changes(space);
  uint address = real_shmem_access(space, page);
  swap_changes(space);
  if (address == 0)
    return bug == MAPS_OVER_HEAP ? TOP_PAGE : 0;
  calls[page]++;

  int is_repeat = real_shmem_count(page) == count_before;
  repeats[page] += is_repeat;
  if (bug == SECOND_MAPPER_PANICS && count_before && !is_repeat)
    panic("remap");
  if (bug == SECOND_MAPPER_GETS_NULL && count_before && !is_repeat)
    return 0;
  if (is_repeat && (bug == REPEAT_MOVES || (bug == REPEAT_MOVES_IN_CHILD && space == newest_child)))
    return address - PAGE;
  if (bug == PAGES_ARE_ONE_FRAME && !is_repeat && address != TOP_PAGE)
    set_entry(space, address, *entry_for(space, TOP_PAGE));
  if (bug == UNASKED && calls[page] == 1)
    rustvm_copy_out(space, address, "dirt", 4);
  if (bug == FORGOTTEN_AT_COUNT_0 && count_before == 0)
    rustvm_copy_out(space, address, spare_page, PAGE);
  return address;
}

RUSTVM_API int
broken_shmem_count(int page)
{
  if (bug == PANICS)
    panic("planted");
  if (bug == FAULTS)
    __asm__ volatile("movb $0, 0");
  if (bug == RESETS)
    reset();
  int count = real_shmem_count(page);
  if (!is_page_number(page))
    return bug == BAD_NUMBER_COUNTS_0 ? 0 : count;
  switch (bug) {
  case COUNT_STARTS_AT_1:
    return calls[page] ? count : 1;
  case COUNT_NEVER_DROPS:
    return calls[page] > 0 && count == 0 ? 1 : count;
  case COUNT_NEVER_RISES:
    return 0;
  case COUNT_OF_CALLS:
    return count + repeats[page];
  case FORK_NOT_COUNTED:
    return calls[page] < count ? calls[page] : count;
  case COUNT_FAILS_WITH_ALL_FOUR:
    return shared_page_at(loaded_space(), USERTOP - RUSTVM_SHARED_PAGES * PAGE) >= 0 ? -1 : count;
  default:
    return count - has_reaped;
  }
}

int
broken_pipeopen(void *reader, void *writer)
{
  return bug == UNASKED ? -1 : real_pipeopen(reader, writer);
}
