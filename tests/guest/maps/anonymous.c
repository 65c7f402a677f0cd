// mmap and munmap, without files.
#include "../mapping.h"
#include "../out_of_memory.h"

static void
a_map_is_promised_at_once_and_zeroed_on_first_touch(void)
{
  touch_writable_pages();
  int spare = spare_pages(), free = free_pages();
  char *start = map_pages(10, PRIVATE);
  EQUAL(spare_pages(), spare - 10);
  EQUAL(free_pages(), free);
  EQUAL(start + 10 * PAGE, USERTOP - SHARED_PAGES * PAGE);
  CHECK(all_are(start + PAGE, 2 * PAGE, 0));
  EQUAL(free_pages(), free - 2);
  stamp(start, 10, 1);
  EQUAL(munmap(start, 10 * PAGE), 0);
  EQUAL(spare_pages(), spare);
  EQUAL(map_pages(10, PRIVATE), start);
  CHECK(all_are(start, 10 * PAGE, 0));
}

static void
any_part_can_be_unmapped(void)
{
  char *start = map_pages(8, PRIVATE);
  stamp(start, 8, 1);
  EQUAL(munmap(start + 3 * PAGE, 1), 0);
  faults(load, (uint)start + 3 * PAGE, UNMAPPED_READ);
  CHECK(stamped(start, 3, 1) && *(int *)(start + 4 * PAGE) == 1004);
  CHECK(kernel_reads(start + 3 * PAGE - 4, 4) && !kernel_reads(start + 3 * PAGE - 4, 5));
  CHECK(!kernel_writes(start + 4 * PAGE - 1, 2));
  EQUAL(munmap(start + PAGE, 6 * PAGE), 0);
  EQUAL(region_from(start).end, start + PAGE);
  EQUAL(region_from(start + PAGE).start, start + 7 * PAGE);
}

static void
fork_copies_a_private_map_and_shares_a_shared_one(void)
{
  char *private = map_pages(2, PRIVATE), *shared = map_pages(2, SHARED);
  private[0] = shared[0] = 1;
  struct crew crew;
  if (crew_start(&crew) == 0) {
    CHECK(private[0] == 1 && shared[0] == 1);
    stamp(private, 2, 2);
    stamp(shared, 2, 3);
    finish();
  }
  crew_join(&crew);
  CHECK(private[0] == 1 && private[PAGE] == 0 && stamped(shared, 2, 3));
}

static void
a_shared_map_goes_with_its_last_user(void)
{
  int go[2];
  struct crew crew;
  EQUAL(pipe(go), 0);
  char *shared = map_pages(5, SHARED);
  stamp(shared, 5, 1);
  if (crew_start(&crew) == 0) {
    touch_writable_pages();
    await(go[0]);
    int spare = spare_pages();
    CHECK(stamped(shared, 5, 1));
    EQUAL(munmap(shared, 5 * PAGE), 0);
    EQUAL(spare_pages(), spare + 5);
    finish();
  }
  int spare = spare_pages();
  EQUAL(munmap(shared, 5 * PAGE), 0);
  EQUAL(spare_pages(), spare);
  post(go[1]);
  crew_join(&crew);
}

static void
a_fixed_map_replaces_maps_and_nothing_else(void)
{
  char *start = map_pages(3, PRIVATE), *page = share(0);
  stamp(start, 3, 1);
  EQUAL(must_map(start + PAGE, 1, READ_WRITE, SHARED | MAP_FIXED, -1, 0), start + PAGE);
  CHECK(stamped(start, 1, 1) && all_are(start + PAGE, PAGE, 0) && start[2 * PAGE] != 0);
  char *others[] = {0,         (char *)PAGE, (char *)region(PMAP_STACK)->start,
                    start + 1, page,         (char *)USERTOP};
  for (int i = 0; i < COUNT(others); i++) {
    REFUSED(mmap(others[i], PAGE, READ_WRITE, PRIVATE | MAP_FIXED, -1, 0));
    REFUSED(munmap(others[i], PAGE));
  }
}

static void
the_heap_stops_below_the_lowest_map(void)
{
  char *hint = (char *)(heap_end() / PAGE * PAGE + 5 * PAGE);
  EQUAL(must_map(hint, 1, READ_WRITE, PRIVATE, -1, 0), hint);
  CHECK(must_map(hint, 1, READ_WRITE, PRIVATE, -1, 0) != hint);
  grow_to((uint)hint);
  REFUSED(sbrk(1));
  CHECK(kernel_writes(hint - 2, 4));
  EQUAL(munmap(hint, PAGE), 0);
  CHECK(all_are(grow(PAGE), PAGE, 0));
}

static void
the_shared_pages_keep_their_addresses(void)
{
  map_pages(1, PRIVATE);
  for (int i = 0; i < SHARED_PAGES; i++)
    EQUAL(share(i), USERTOP - (i + 1) * PAGE);
}

static void
bad_arguments_change_nothing(void)
{
  static const uint sizes[] = {0, USERTOP, MOST, -PAGE, -1};
  static const int flags[] = {MAP_ANONYMOUS, PRIVATE | MAP_SHARED, PRIVATE | 0x100, MAP_PRIVATE};
  char *start = map_pages(1, PRIVATE);
  for (int i = 0; i < COUNT(sizes); i++) {
    REFUSED(mmap(0, sizes[i], READ_WRITE, PRIVATE, -1, 0));
    REFUSED(munmap(start, sizes[i]));
  }
  for (int i = 0; i < COUNT(flags); i++)
    REFUSED(mmap(0, PAGE, READ_WRITE, flags[i], -1, 0));
  REFUSED(mmap(0, PAGE, 8, PRIVATE, -1, 0));
}

static void
a_map_is_refused_if_it_cannot_be_promised(void)
{
  struct reservers reservers;
  reserve_all_but(&reservers, 20);
  int pages = spare_pages();
  REFUSED(mmap(0, (uint)(pages + 1) * PAGE, READ_WRITE, PRIVATE, -1, 0));
  char *start = map_pages(pages, PRIVATE);
  stamp(start, pages, 1);
  release_reservers(&reservers);
  crew_join(&reservers.crew);
  CHECK(stamped(start, pages, 1));
}

static void
exec_drops_maps(void)
{
  map_pages(3, SHARED)[0] = 1;
  exec("tester", (char *[]){"finish", 0});
}

int
main(int argc, char **argv)
{
  take_role(argc, argv);
  RUN(a_map_is_promised_at_once_and_zeroed_on_first_touch);
  RUN(any_part_can_be_unmapped);
  RUN(fork_copies_a_private_map_and_shares_a_shared_one);
  RUN(a_shared_map_goes_with_its_last_user);
  RUN(a_fixed_map_replaces_maps_and_nothing_else);
  RUN(the_heap_stops_below_the_lowest_map);
  RUN(the_shared_pages_keep_their_addresses);
  RUN(bad_arguments_change_nothing);
  RUN(a_map_is_refused_if_it_cannot_be_promised);
  RUN(exec_drops_maps);
  pass();
}
