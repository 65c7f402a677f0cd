// Many regions, and what pmap's three calls say of them.
#include "../mapping.h"

// Makes regions of one page, by turns private and shared, and returns the lowest.
static char *
make_regions(int count)
{
  char *lowest = 0;
  for (int i = 0; i < count; i++)
    lowest = map_pages(1, i % 2 ? SHARED : PRIVATE);
  return lowest;
}

static void
a_process_can_have_a_hundred_maps(void)
{
  char *lowest = make_regions(100);
  stamp(lowest, 100, 1);
  for (int i = 0; i < 100; i++) {
    struct pmap_region it = region_from(lowest + i * PAGE);
    EQUAL(it.end - it.start, PAGE);
    EQUAL(it.kind, i % 2 ? PMAP_PRIVATE_MAP : PMAP_SHARED_MAP);
  }
  struct crew crew;
  if (crew_start(&crew) == 0) {
    CHECK(stamped(lowest, 100, 1) && kernel_reads(lowest + PAGE - 1, 2));
    finish();
  }
  crew_join(&crew);
}

// The course's map has too few pages to reach the limit.
static void
past_the_limit_nothing_changes(void)
{
  char *start = map_pages(600, PRIVATE), *last = start + 598 * PAGE;
  int holes = 0;
  while (munmap(start + (2 * holes + 1) * PAGE, PAGE) == 0)
    CHECK(++holes < 290);
  CHECK(holes > 100);
  REFUSED(munmap(last, PAGE));
  REFUSED(mprotect(last, PAGE, PROT_READ));
  REFUSED(mmap(last, PAGE, READ_WRITE, SHARED | MAP_FIXED, -1, 0));
  EQUAL(munmap(start, 3 * PAGE), 0);
  EQUAL(mprotect(last, PAGE, PROT_READ), 0);
}

static void
at_the_limit_calls_that_remove_regions_work(void)
{
  enum { PAGES = 600 };
  grow_to((heap_end() + PAGE - 1) / PAGE * PAGE);
  char *heap = grow(PAGES * PAGE), *maps = map_pages(PAGES, PRIVATE);
  for (int way = 0; way < 4; way++) {
    char *start = way < 2 ? heap : maps;
    int page = 1;
    for (; mprotect(start + page * PAGE, PAGE, PROT_READ) == 0; page += 2)
      CHECK(page < PAGES - 4);
    CHECK(page > 200);
    if (way == 0)
      EQUAL(mprotect(heap, PAGES * PAGE, READ_WRITE), 0);
    else if (way == 1)
      grow(-PAGES * PAGE);
    else if (way == 2)
      must_map(maps, PAGES, READ_WRITE, PRIVATE | MAP_FIXED, -1, 0);
    else
      EQUAL(munmap(maps - PAGE, (PAGES + 2) * PAGE), 0);
  }
}

static void
struct_pmap_is_never_overrun(void)
{
  struct {
    struct pmap map;
    char after[64];
  } guarded;
  make_regions(40);
  memset(guarded.after, 'x', sizeof(guarded.after));
  EQUAL(pmap(0, &guarded.map), 0);
  EQUAL(guarded.map.region_count, COUNT(guarded.map.regions));
  CHECK(all_are(guarded.after, sizeof(guarded.after), 'x'));
  for (int i = 0; i < COUNT(guarded.map.regions); i++)
    CHECK(guarded.map.regions[i].kind <= PMAP_SHARED);
}

static void
two_processes_hold_one_frame_until_one_writes(void)
{
  struct pmap_page ours, theirs;
  struct crew crew;
  int done[2];
  char *page = map_pages(2, PRIVATE) + PAGE;
  *page = 1;
  EQUAL(pipe(done), 0);
  int pid = crew_start(&crew);
  if (pid == 0) {
    await_close(done);
    finish();
  }
  CHECK(pmap_page(0, (uint)page - PAGE, &ours) == 0 && pmap_page(pid, (uint)page, &theirs) == 0);
  CHECK(ours.address == (uint)page && ours.frame == theirs.frame && ours.holders == 2);
  store((uint)page);
  EQUAL(pmap_page(0, (uint)page, &ours), 0);
  CHECK(ours.frame != theirs.frame && ours.holders == 1);
  EQUAL(pmap_page(0, (uint)page + 1, &ours), -1);
  close_both(done);
  crew_join(&crew);
  EQUAL(pmap_page(pid, 0, &ours), -1);
}

static void
refuse_answers_at(char *address)
{
  EQUAL(pmap_region(0, 0, (void *)address), -1);
  EQUAL(pmap_page(0, 0, (void *)address), -1);
}

static void
a_bad_buffer_is_refused(void)
{
  for_each_bad_address(refuse_answers_at);
  refuse_answers_at((char *)PAGE);
}

int
main(void)
{
  RUN(a_process_can_have_a_hundred_maps);
  if (!HEAP_CAN_FILL) {
    RUN(past_the_limit_nothing_changes);
    RUN(at_the_limit_calls_that_remove_regions_work);
  }
  RUN(struct_pmap_is_never_overrun);
  RUN(two_processes_hold_one_frame_until_one_writes);
  RUN(a_bad_buffer_is_refused);
  pass();
}
