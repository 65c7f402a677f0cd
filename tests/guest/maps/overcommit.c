// With overcommit, memory is granted freely, and a touch that finds no frame ends one process.
// Boot with OVERCOMMIT=1
#include "../files.h"
#include "../threading.h"

enum { GIBIBYTE = 1 << 30, LEFT = 60 };

// Children that have touched all but about LEFT pages of memory, and keep it until `release`
// closes.
static struct crew hogs;
static int release[2];

static void
use_up_memory(void)
{
  int ready[2];
  crew_open(&hogs);
  EQUAL(pipe(release), 0);
  EQUAL(pipe(ready), 0);
  while (spare_pages() > LEFT) {
    int pid = crew_fork(&hogs);
    CHECK(pid >= 0);
    if (pid == 0) {
      for (int pages; (pages = (spare_pages() - LEFT + 1) / 2) > 0;) {
        int room = (int)(USERTOP - heap_end()) / PAGE;
        if (room == 0)
          break;
        pages = pages < room ? pages : room;
        stamp(grow(pages * PAGE), pages, 1);
      }
      post(ready[1]);
      await_close(release);
      finish();
    }
    await(ready[0]);
  }
  close_both(ready);
}

// Each act runs in a child, with no frame left. It is given an untouched page.
static char *room, *copy_on_write;
static int fd, ends[2];
static void (*last_act)(uint);

static void
touch_the_stack(void)
{
  for (uint at = region(PMAP_STACK)->start; at < region(PMAP_STACK)->end; at += PAGE)
    __asm__ volatile("lock orb $0, (%0)" : : "r"(at) : "cc", "memory");
}

static void
take_the_rest_and_act(uint page)
{
  touch_the_stack();
  for (char *next = room; spare_pages() > 0; next += PAGE)
    *next = 1;
  last_act(page);
}

static void
starves(void (*act)(uint), char *page)
{
  last_act = act;
  int pid = die_in_child(take_the_rest_and_act, (uint)page);
  printf(1, "expected: pid %d trap %d, out of memory at 0x%x\n", pid,
         act == load || act == store ? T_PGFLT : T_SYSCALL, page);
}

static void
read_a_file(uint page)
{
  read(fd, (void *)page, 1);
}

static void
write_a_pipe(uint page)
{
  write(ends[1], (void *)page, 1);
}

static void
open_a_path(uint page)
{
  open((char *)page, O_RDONLY);
}

static void
ask_pmap(uint page)
{
  pmap(0, (void *)page);
}

static void
starve_in_a_call(void *page)
{
  for (char *next = room; spare_pages() > 0; next += PAGE)
    *next = 1;
  read_a_file((uint)page);
  exit();
}

// The other thread never sees the scratch memory, and lives on.
static void
starve_one_thread(void)
{
  char *page = room - 2 * PAGE;
  touch_the_stack();
  int pid = start(starve_in_a_call, page);
  join_dead(pid, T_SYSCALL, "out of memory", page);
  EQUAL(*page, 0);
}

static void
a_touch_that_finds_no_frame_ends_that_process(void)
{
  fd = must_open("README", O_RDONLY);
  EQUAL(pipe(ends), 0);
  use_up_memory();
  room = map_pages(LEFT + 2, PRIVATE) + 2 * PAGE;
  copy_on_write = room - PAGE;
  *copy_on_write = 5;
  void (*acts[])(uint) = {load, store, read_a_file, write_a_pipe, open_a_path, ask_pmap};
  for (int i = 0; i < COUNT(acts); i++)
    starves(acts[i], room - 2 * PAGE);
  starves(store, copy_on_write);
  starves(read_a_file, copy_on_write);
  EQUAL(*copy_on_write, 5);
  in_child(starve_one_thread);
  close_both(release);
  crew_join(&hogs);
}

static void
more_than_ram_is_granted(void)
{
  int spare = spare_pages(), size = HEAP_CAN_FILL ? 50 * PAGE : GIBIBYTE / 2;
  char *heap = grow(size), *map = map_pages(size / PAGE, PRIVATE);
  CHECK(spare - spare_pages() <= 2 * size / (int)TABLE_SPAN + 8);
  for (int at = 0; at < size; at += size / 50)
    heap[at] = map[at] = 1;
}

static void
a_process_with_two_thirds_of_ram_can_fork(void)
{
  int pages = spare_pages() / 3 * 2;
  char *heap = grow(pages * PAGE);
  stamp(heap, pages, 1);
  struct crew crew;
  if (crew_start(&crew) == 0) {
    CHECK(stamped(heap, pages, 1));
    stamp(heap, pages / 4, 2);
    finish();
  }
  crew_join(&crew);
  CHECK(stamped(heap, pages, 1));
}

int
main(void)
{
  touch_writable_pages();
  RUN(more_than_ram_is_granted);
  if (!HEAP_CAN_FILL)
    RUN(a_process_with_two_thirds_of_ram_can_fork);
  RUN(a_touch_that_finds_no_frame_ends_that_process);
  pass();
}
