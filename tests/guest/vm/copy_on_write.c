// fork copies nothing until someone writes, and nobody can tell but by counting pages.
#include "../memory.h"

enum { PAGES = 64 };

static char *heap;
static int in_data = 1;
static int in_bss;

static void
fill_heap(void)
{
  heap = grow(PAGES * PAGE);
  stamp(heap, PAGES, 1);
}

static void
write_everywhere(int *on_stack, int mark)
{
  stamp(heap, PAGES, mark);
  in_data = in_bss = *on_stack = mark;
}

static int
holds_everywhere(const int *on_stack, int mark)
{
  return stamped(heap, PAGES, mark) && in_data == mark && in_bss == mark && *on_stack == mark;
}

static void
the_child_writes(void)
{
  int on_stack;
  struct crew crew;
  fill_heap();
  write_everywhere(&on_stack, 1);
  if (crew_start(&crew) == 0) {
    CHECK(holds_everywhere(&on_stack, 1));
    write_everywhere(&on_stack, 2);
    CHECK(holds_everywhere(&on_stack, 2));
    finish();
  }
  crew_join(&crew);
  CHECK(holds_everywhere(&on_stack, 1));
}

// The parent's TLB still allows writing when fork begins.
static void
the_parent_writes(void)
{
  int on_stack, written[2];
  struct crew crew;
  EQUAL(pipe(written), 0);
  fill_heap();
  write_everywhere(&on_stack, 1);
  if (crew_start(&crew) == 0) {
    await(written[0]);
    CHECK(holds_everywhere(&on_stack, 1));
    finish();
  }
  write_everywhere(&on_stack, 2);
  post(written[1]);
  crew_join(&crew);
  CHECK(holds_everywhere(&on_stack, 2));
}

static void
a_copy_holds_the_whole_page(void)
{
  struct crew crew;
  char *page = memset(grow(PAGE), 'p', PAGE);
  if (crew_start(&crew) == 0) {
    page[0] = 'c';
    CHECK(all_are(page + 1, PAGE - 1, 'p'));
    finish();
  }
  crew_join(&crew);
}

static void
only_writing_copies(void)
{
  struct crew crew;
  fill_heap();
  int before = free_pages();
  if (crew_start(&crew) == 0) {
    CHECK(stamped(heap, PAGES, 1));
    EQUAL(region(PMAP_HEAP)->copy_on_write, PAGES);
    CHECK(before - free_pages() < PAGES / 2);
    stamp(heap, PAGES, 2);
    EQUAL(region(PMAP_HEAP)->resident, PAGES);
    CHECK(before - free_pages() >= PAGES);
    finish();
  }
  crew_join(&crew);
}

static void
write_without_copying(void)
{
  EQUAL(region(PMAP_HEAP)->resident, PAGES);
  int before = free_pages();
  CHECK(stamped(heap, PAGES, 1));
  stamp(heap, PAGES, 3);
  EQUAL(free_pages(), before);
}

static void
the_last_owner_after_an_exit(void)
{
  fill_heap();
  in_child(finish);
  write_without_copying();
}

// The child is left with the originals while the parent lives on.
static void
the_last_owner_after_a_copy(void)
{
  int copied[2];
  struct crew crew;
  EQUAL(pipe(copied), 0);
  fill_heap();
  if (crew_start(&crew) == 0) {
    await(copied[0]);
    write_without_copying();
    finish();
  }
  stamp(heap, PAGES, 2);
  touch_writable_pages();
  post(copied[1]);
  crew_join(&crew);
  CHECK(stamped(heap, PAGES, 2));
}

static void
shrinking_leaves_the_other_owner_its_pages(void)
{
  struct crew crew;
  fill_heap();
  if (crew_start(&crew) == 0) {
    grow(-PAGES * PAGE);
    stamp(grow(PAGES * PAGE), PAGES, 2);
    finish();
  }
  crew_join(&crew);
  write_without_copying();
}

static void
shared_pages_stay_shared(void)
{
  struct crew crew;
  char *page = share(0);
  stamp(page, 1, 1);
  if (crew_start(&crew) == 0) {
    EQUAL(region(PMAP_SHARED)->copy_on_write, 0);
    stamp(page, 1, 2);
    finish();
  }
  crew_join(&crew);
  CHECK(stamped(page, 1, 2));
}

// Three generations write the same pages at once, so owners come and go on both CPUs.
static void
a_family_writes_at_once(void)
{
  fill_heap();
  for (int round = 0; round < 10; round++) {
    struct crew crews[3];
    int inherited = round + 1, forks = 0, is_first = 1;
    for (int i = 0; i < COUNT(crews); i++)
      if (crew_start(&crews[forks++]) == 0)
        forks = is_first = 0;
    CHECK(stamped(heap, PAGES, inherited));
    int mark = is_first ? inherited + 1 : 100 + getpid();
    stamp(heap, PAGES, mark);
    while (forks > 0)
      crew_join(&crews[--forks]);
    CHECK(stamped(heap, PAGES, mark));
    if (!is_first)
      finish();
  }
}

int
main(void)
{
  RUN(the_child_writes);
  RUN(the_parent_writes);
  RUN(a_copy_holds_the_whole_page);
  RUN(only_writing_copies);
  RUN(the_last_owner_after_an_exit);
  RUN(the_last_owner_after_a_copy);
  RUN(shrinking_leaves_the_other_owner_its_pages);
  RUN(shared_pages_stay_shared);
  RUN(a_family_writes_at_once);
  pass();
}
