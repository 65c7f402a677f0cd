// Heap, bss and stack take no memory until they are touched, and then hold only zeros.
#include "../memory.h"

enum { PAGES = 64, BSS_PAGES = 48 };

static char bss[BSS_PAGES * PAGE];

// Leaves the free pages dirty, so that a page that was not cleared shows.
static void
soil(void)
{
  memset(grow(PAGES * PAGE), 0xAA, PAGES * PAGE);
  memset(bss, 0xAA, sizeof(bss));
}

static void
the_heap(void)
{
  in_child(soil);
  int before = free_pages();
  char *heap = grow(PAGES * PAGE);
  EQUAL(free_pages(), before);
  EQUAL(region(PMAP_HEAP)->untouched, PAGES);
  EQUAL(heap[PAGES / 2 * PAGE], 0);
  CHECK(region(PMAP_HEAP)->untouched >= PAGES / 2);
  CHECK(all_are(heap, PAGES * PAGE, 0));
  stamp(heap, PAGES, 1);
  CHECK(stamped(heap, PAGES, 1));
  EQUAL(region(PMAP_HEAP)->resident, PAGES);
}

static void
a_first_write_leaves_zeros_around_it(void)
{
  in_child(soil);
  char *heap = grow(PAGES * PAGE);
  for (char *page = heap + (PAGES - 1) * PAGE; page >= heap; page -= PAGE) {
    page[100] = 1;
    CHECK(all_are(page, 100, 0) && all_are(page + 101, PAGE - 101, 0));
  }
}

// Runs first thing in a new program.
static void
check_new_image(void)
{
  CHECK(region(PMAP_DATA)->untouched >= BSS_PAGES / 2);
  CHECK(region(PMAP_STACK)->untouched > 0);
  CHECK(all_are(bss, sizeof(bss), 0));
  CHECK(all_are((char *)region(PMAP_STACK)->start, STACK_BYTES - PAGE, 0));
  finish();
}

static void
bss_and_stack(void)
{
  char *argv[] = {"tester", "new", 0};
  in_child(soil);
  soil();
  memset((char *)region(PMAP_STACK)->start, 0xAA, STACK_BYTES - PAGE);
  CHECK(exec("tester", argv) != -1);
}

// The page that holds the break is not given back, so the rest of it stays as it was.
static void
regrow(int keep, int drop)
{
  int kept_pages = (keep + PAGE - 1) / PAGE * PAGE;
  char *heap = memset(grow(keep + drop), 'h', keep + drop);
  grow(-drop);
  grow(drop);
  CHECK(all_are(heap, keep, 'h'));
  CHECK(all_are(heap + kept_pages, keep + drop - kept_pages, 0));
  grow(-keep - drop);
}

static void
after_shrinking(void)
{
  regrow(0, 1);
  regrow(0, PAGE);
  regrow(PAGE, 20 * PAGE);
  regrow(PAGE + 100, 2 * PAGE);
}

static void
untouched_pages_are_private_after_fork(void)
{
  struct crew crew;
  char *heap = grow(PAGES * PAGE);
  load((uint)heap);
  if (crew_start(&crew) == 0) {
    CHECK(region(PMAP_HEAP)->untouched >= PAGES / 2);
    stamp(heap, PAGES, 1);
    finish();
  }
  crew_join(&crew);
  CHECK(all_are(heap, PAGES * PAGE, 0));
}

static void
shared_pages_start_as_zeros(void)
{
  in_child(soil);
  for (int i = 0; i < SHARED_PAGES; i++)
    CHECK(all_are(share(i), PAGE, 0));
}

int
main(int argc, char **argv)
{
  if (argc == 2 && strcmp(argv[1], "new") == 0)
    check_new_image();
  RUN(the_heap);
  RUN(a_first_write_leaves_zeros_around_it);
  RUN(bss_and_stack);
  RUN(after_shrinking);
  RUN(untouched_pages_are_private_after_fork);
  RUN(shared_pages_start_as_zeros);
  pass();
}
