// pmap describes a process as it is.
#include "../memory.h"

enum { READ_WRITE = PMAP_READ | PMAP_WRITE };

static struct pmap map;
static int in_data = 1;

static int
holds(const struct pmap_region *r, uint address)
{
  return r->start <= address && address < r->end;
}

// Takes a snapshot, and checks what must be true of any.
static void
describe(int pid)
{
  EQUAL(pmap(pid, &map), 0);
  CHECK(map.reserved_pages <= map.free_pages && map.free_pages < map.total_pages);
  CHECK(map.total_pages < PHYSTOP / PAGE && map.region_count <= PMAP_REGIONS);
  uint floor = PAGE;
  for (struct pmap_region *r = map.regions; r < map.regions + map.region_count; r++) {
    CHECK(floor <= r->start && r->start <= r->end && r->end <= USERTOP);
    uint pages = r->kind == PMAP_GUARD ? 0 : (r->end - r->start + PAGE - 1) / PAGE;
    EQUAL(r->resident + r->copy_on_write + r->untouched, pages);
    CHECK(r->kind == PMAP_SHARED || (r->shared_number == 0 && r->shared_count == 0));
    floor = r->end;
  }
}

static void
the_layout(void)
{
  static const uint rights[] = {PMAP_READ, READ_WRITE, 0, READ_WRITE, READ_WRITE};
  int on_stack = 0;
  grow(PAGE + 1);
  describe(0);
  EQUAL(map.region_count, COUNT(rights));
  for (int kind = PMAP_TEXT; kind <= PMAP_HEAP; kind++) {
    EQUAL(map.regions[kind].kind, kind);
    EQUAL(map.regions[kind].rights, rights[kind]);
    EQUAL(map.regions[kind].start, kind == PMAP_TEXT ? PAGE : map.regions[kind - 1].end);
  }
  CHECK(holds(&map.regions[PMAP_TEXT], (uint)the_layout));
  CHECK(holds(&map.regions[PMAP_DATA], (uint)&in_data));
  CHECK(holds(&map.regions[PMAP_DATA], (uint)&map));
  CHECK(holds(&map.regions[PMAP_STACK], (uint)&on_stack));
  EQUAL(map.regions[PMAP_GUARD].end - map.regions[PMAP_GUARD].start, PAGE);
  EQUAL(map.regions[PMAP_HEAP].end, heap_end());
}

static void
shared_pages(void)
{
  struct crew crew;
  share(2);
  if (crew_start(&crew) == 0) {
    share(1);
    describe(getpid());
    struct pmap_region *top = &map.regions[map.region_count - 1], *next = top - 1;
    CHECK(top->kind == PMAP_SHARED && top->start == USERTOP - PAGE && top->end == USERTOP);
    CHECK(top->shared_number == 2 && top->shared_count == 2 && top->rights == READ_WRITE);
    CHECK(next->kind == PMAP_SHARED && next->end == top->start && next->resident == 1);
    CHECK(next->shared_number == 1 && next->shared_count == 1);
    finish();
  }
  crew_join(&crew);
}

static void
the_machine(void)
{
  describe(0);
  uint free = map.free_pages, reserved = map.reserved_pages;
  char *heap = grow(30 * PAGE);
  describe(0);
  EQUAL(map.free_pages, free);
  EQUAL(map.reserved_pages, reserved + 30);
  stamp(heap, 30, 1);
  describe(0);
  EQUAL(map.free_pages, free - 30);
  EQUAL(map.reserved_pages, reserved);
}

// A child is followed from life through exit to being forgotten.
static void
another_process(void)
{
  int grown[2], seen[2];
  struct crew crew;
  EQUAL(pipe(grown), 0);
  EQUAL(pipe(seen), 0);
  int pid = crew_start(&crew);
  if (pid == 0) {
    grow(7 * PAGE);
    post(grown[1]);
    await(seen[0]);
    finish();
  }
  await(grown[0]);
  describe(pid);
  EQUAL(map.regions[PMAP_HEAP].end, heap_end() + 7 * PAGE);
  EQUAL(map.regions[PMAP_HEAP].untouched, 7);
  post(seen[1]);
  for (int deadline = uptime() + 1000; map.region_count > 0; describe(pid))
    CHECK(uptime() < deadline);
  crew_join(&crew);
  EQUAL(pmap(pid, &map), -1);
}

static void
no_such_process(void)
{
  int pids[] = {-1, getpid() + 1, MOST, LEAST};
  memset(&map, 'm', sizeof(map));
  for (int i = 0; i < COUNT(pids); i++)
    EQUAL(pmap(pids[i], &map), -1);
  CHECK(all_are((char *)&map, sizeof(map), 'm'));
  describe(1);
}

// The subject replaces its address space again and again on the other CPU.
static void
exec_again(int times_left)
{
  char count[] = {(char)times_left, 0};
  char *argv[] = {"again", count, 0};
  stamp(grow(8 * PAGE), 8, 1);
  share(0);
  if (times_left == 0)
    finish();
  CHECK(exec("tester", argv) != -1);
}

static void
a_process_that_keeps_changing(void)
{
  struct crew crew;
  int pid = crew_start(&crew);
  if (pid == 0)
    exec_again(60);
  do
    describe(pid);
  while (map.region_count > 0);
  crew_join(&crew);
}

int
main(int argc, char **argv)
{
  if (argc == 2)
    exec_again(argv[1][0] - 1);
  RUN(the_layout);
  RUN(shared_pages);
  RUN(the_machine);
  RUN(another_process);
  RUN(no_such_process);
  RUN(a_process_that_keeps_changing);
  pass();
}
