// Takes each kind of page fault with the log on. After each, it prints "due:" and the line that the
// kernel should have logged, with the frames that pmap_page gives.
#include "../../../tests/guest/files.h"
#include "../../../tests/guest/mapping.h"
#include "lib/mutex.h"
#include "thread.h"
#include "vmwatch.h"

#define LOGGED(act)                                                                                \
  do {                                                                                             \
    settle();                                                                                      \
    EQUAL(log_faults(1), 0);                                                                       \
    act;                                                                                           \
    EQUAL(log_faults(0), 1);                                                                       \
  } while (0)

#define DUE(pid, access, address, region, format, ...)                                             \
  printf(1, "due: pid %d: %s 0x%0*x (%s): " format "\n", pid, access, USERTOP > 0xFFFFF ? 8 : 5,   \
         address, region, __VA_ARGS__)

// Takes the faults on the stack and the data, which are not the ones under test.
static void
settle(void)
{
  for (struct pmap_region it = {0}; pmap_region(0, it.end, &it) == 0;)
    for (uint at = it.start; at < it.end && (it.kind == PMAP_STACK || it.kind == PMAP_DATA);
         at += PAGE)
      __asm__ volatile("lock orb $0, (%0)" : : "r"(at) : "cc", "memory");
}

static uint
frame_behind(const volatile void *address)
{
  struct pmap_page page;
  EQUAL(pmap_page(0, (uint)address / PAGE * PAGE, &page), 0);
  EQUAL(page.address, (uint)address / PAGE * PAGE);
  return page.frame;
}

static void
zeroed(const char *access, const volatile char *address, const char *region)
{
  DUE(getpid(), access, address, region, "zeroed frame 0x%x", frame_behind(address));
}

static void
first_touches(void)
{
  volatile char *heap = grow(3 * PAGE);
  LOGGED(heap[5] = 1; heap[6] = 1; (void)heap[PAGE]; heap[PAGE] = 1);
  zeroed("write", heap + 5, "heap");
  zeroed("read", heap + PAGE, "heap");
  heap[2 * PAGE] = 1; // the log is off again
}

static void
copies(void)
{
  volatile char *page = map_pages(1, PRIVATE);
  *page = 1;
  uint original = frame_behind(page);
  if (fork() == 0) {
    LOGGED(*page = 2);
    DUE(getpid(), "write", page, "map", "copied frame 0x%x to 0x%x", original, frame_behind(page));
    exit();
  }
  wait();
  LOGGED(*page = 3);
  DUE(getpid(), "write", page, "map", "kept frame 0x%x, as the last reference", original);
}

static void
mapped_files(void)
{
  make_file("mapped", grow(2 * PAGE), 2 * PAGE);
  volatile char *map = must_map(0, 2, READ_WRITE, MAP_SHARED, must_open("mapped", O_RDWR), 0);
  LOGGED((void)map[0]; map[1] = 1; map[PAGE] = 1);
  int me = getpid();
  DUE(me, "read", map, "file", "mapped frame 0x%x from the page cache", frame_behind(map));
  DUE(me, "write", map + 1, "file", "marked frame 0x%x for writing back", frame_behind(map));
  DUE(me, "write", map + PAGE, "file",
      "mapped frame 0x%x from the page cache, and marked it for writing back",
      frame_behind(map + PAGE));
}

// A pipe copies under its spin lock.
static void
kernel_traps(void)
{
  int ends[2];
  char *heap = grow(2 * PAGE);
  EQUAL(pipe(ends), 0);
  LOGGED(write(ends[1], heap, 1); read(ends[0], heap + PAGE, 1));
  zeroed("kernel read", heap, "heap");
  zeroed("kernel write", heap + PAGE, "heap");
}

// These take no trap.
static void
kernel_brings_in(void)
{
  char *heap = grow(7 * PAGE), *edge = heap + 3 * PAGE;
  LOGGED(EQUAL(pmap(0, (struct pmap *)(heap + PAGE - 8)), 0));
  zeroed("kernel write", heap + PAGE - 8, "heap");
  zeroed("kernel write", heap + PAGE, "heap");

  // Nothing is brought in for a string that ends with its page, or a buffer that is refused.
  edge[-2] = 'x';
  LOGGED(open(edge - 2, O_RDONLY); pmap(0, (struct pmap *)(heap + 7 * PAGE - 8)));
  edge[-1] = 'x';
  LOGGED(open(edge - 2, O_RDONLY));
  zeroed("kernel read", edge, "heap");

  LOGGED(exec("nothing", (char **)(heap + 4 * PAGE)); __call(HIGH_wake_one, heap + 5 * PAGE));
  zeroed("kernel read", heap + 4 * PAGE, "heap");
  zeroed("kernel write", heap + 5 * PAGE, "heap");
}

static void
touch(void *page)
{
  *(volatile char *)page = 1;
  exit();
}

static void
a_thread(void)
{
  char *stack = map_pages(1, PRIVATE), *page = grow(PAGE);
  int pid;
  void *joined;
  LOGGED(pid = clone(touch, page, stack); EQUAL(join(&joined), pid));
  zeroed("kernel write", stack, "map");
  DUE(pid, "write", page, "heap", "zeroed frame 0x%x", frame_behind(page));
}

static void
refuse(void (*act)(uint), const char *access, uint address, const char *region, const char *why)
{
  int pid = fork();
  if (pid == 0)
    LOGGED(act(address));
  wait();
  DUE(pid, access, address, region, "refused: %s", why);
}

static void
refusals(void)
{
  refuse(store, "write", 0x10, "unmapped", "null pointer write");
  refuse(call, "call", 0x10, "unmapped", "null pointer call");
  refuse(store, "write", PAGE, "text", READ_ONLY);
  refuse(store, "write", USERTOP, "kernel", "kernel address write");
}

int
main(void)
{
  void (*cases[])(void) = {first_touches,    copies,   mapped_files, kernel_traps,
                           kernel_brings_in, a_thread, refusals};
  for (int i = 0; i < COUNT(cases); i++)
    in_child(cases[i]);
  pass();
}
