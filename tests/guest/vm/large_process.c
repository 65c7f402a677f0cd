// A process of 100 MiB, or of half of user space where that is less. Its memory is promised, lazy
// and copy-on-write like any other's, across as many page tables as it takes.
#include "../memory.h"

enum { SIZE = USERTOP / 2 < 100 << 20 ? USERTOP / 2 : 100 << 20, PAGES = SIZE / PAGE };

// The page tables that a heap from `start` to `end` needs, besides the one that it starts in.
static int
further_tables(const char *start, const char *end)
{
  return (int)((uint)(end - 1) / TABLE_SPAN - (uint)start / TABLE_SPAN);
}

static void
the_promise_covers_the_page_tables(void)
{
  touch_writable_pages();
  int spare = spare_pages(), unused = free_pages();
  char *heap = grow(SIZE);
  int cost = PAGES + further_tables(heap, heap + SIZE);
  EQUAL(spare_pages(), spare - cost);
  EQUAL(free_pages(), unused);

  // One byte at the far end costs its page, and its table if that is another.
  heap[SIZE - 1] = 1;
  EQUAL(free_pages(), unused - (cost > PAGES ? 2 : 1));
  EQUAL(region(PMAP_HEAP)->untouched, PAGES - 1);
  EQUAL(spare_pages(), spare - cost);

  grow(-SIZE);
  EQUAL(spare_pages(), spare);
  EQUAL(free_pages(), unused);
}

static void
fork_copies_only_what_is_written(void)
{
  enum { STEP = PAGES / 40 }; // the child writes to one page in this many
  struct crew crew;
  char *heap = grow(SIZE);
  stamp(heap, PAGES, 1);
  EQUAL(region(PMAP_HEAP)->resident, PAGES);
  if (crew_start(&crew) == 0) {
    int written = 0;
    for (int page = 0; page < PAGES; page += STEP, written++)
      heap[page * PAGE + 100] = 'c';
    EQUAL(region(PMAP_HEAP)->copy_on_write, PAGES - written);
    CHECK(stamped(heap, PAGES, 1));
    if (spare_pages() < PAGES)
      EQUAL(fork(), -1);
    finish();
  }
  crew_join(&crew);
  for (int page = 0; page < PAGES; page += STEP)
    EQUAL(heap[page * PAGE + 100], 0);
}

// The kernel writes across the middle of the heap, moved down to the edge of a table if there is
// one.
static void
a_buffer_crosses_page_tables(void)
{
  int ends[2];
  char *heap = grow(SIZE), *middle = heap + SIZE / 2;
  if (further_tables(heap, middle) > 0)
    middle -= (uint)middle % TABLE_SPAN;
  EQUAL(pipe(ends), 0);
  EQUAL(write(ends[1], "abcd", 4), 4);
  EQUAL(read(ends[0], middle - 2, 4), 4);
  CHECK(same_bytes(middle - 3, "\0abcd", 6));
  EQUAL(write(ends[1], heap, SIZE + 1), -1);
}

static void
more_than_there_is(void)
{
  int spare = spare_pages();
  EQUAL(sbrk(spare * PAGE + 1), -1);
  EQUAL(spare_pages(), spare);
}

int
main(void)
{
  RUN(the_promise_covers_the_page_tables);
  RUN(fork_copies_only_what_is_written);
  RUN(a_buffer_crosses_page_tables);
  RUN(more_than_there_is);
  pass();
}
