// The exerciser's threads: `tester SEED CALLS`.
//
// In each round one process's threads race all the memory calls over a few pages, which are also
// their buffers. Many die of it, and are replaced. Meanwhile this process keeps filling fresh
// frames with a secret, which no thread may see or change. After the round every page must be back.
#include "../files.h"
#include "../threading.h"
#include "random.h"
#include "vmwatch.h"

enum { THREADS = 5, ROUNDS = 4, PAGES = 12, SECRET = 0xEE, SECRET_RUN = 8 };

// On the large map it lies across the edge of a table.
#define ARENA ((char *)USERTOP - (HEAP_CAN_FILL ? 40 * PAGE : TABLE_SPAN + PAGES / 2 * PAGE))

static volatile struct {
  int calls, goal, is_over;
} * board;

static char stacks[THREADS][PAGE] __attribute__((aligned(PAGE)));
// Each thread counts its steps twice: here, and on its stack.
static volatile int steps[THREADS];
static char *heap;
static int in[2], out[2];

static char *
any_page(void)
{
  return one_in(4) ? heap + below(4) * PAGE : ARENA + below(PAGES) * PAGE;
}

static char *
any_buffer(void)
{
  return any_page() + (one_in(2) ? PAGE - below(100) - 1 : below(PAGE));
}

static void
map_something(int fd)
{
  static const int flags[] = {PRIVATE, PRIVATE, PRIVATE, SHARED, MAP_PRIVATE, MAP_SHARED};
  (void)mmap(ARENA + below(PAGES) * PAGE, (1 + below(4)) * PAGE, READ_WRITE,
             ANY_OF(flags) | MAP_FIXED, fd, below(2) * PAGE);
}

static void
fork_and_look(int me, int step)
{
  int pid = fork();
  if (pid == 0) {
    write(out[1], any_buffer(), 100);
    EQUAL(steps[me], step);
    exit();
  }
  CHECK(pid < 0 || wait() == pid);
}

static void
make_one_call(int me, int step, int fd)
{
  int choice = below(100), size = (1 + below(2)) * PAGE;
  if (choice < 22) {
    map_something(fd);
  } else if (choice < 30) {
    munmap(any_page(), size);
  } else if (choice < 42) {
    mprotect(any_page(), size, one_in(2) ? READ_WRITE : below(4));
  } else if (choice < 46) {
    msync(any_page(), size, MS_SYNC);
  } else if (choice < 56) {
    sbrk((sbrk(0) > heap + 3 * PAGE || one_in(3) ? -1 : 1) * below(size));
  } else if (choice < 70) {
    write(out[1], any_buffer(), below(200));
  } else if (choice < 82) {
    int text = open("README", O_RDONLY);
    read(text, any_buffer(), below(200));
    close(text);
  } else if (choice < 87) {
    close(open(any_buffer(), O_RDONLY));
  } else if (choice < 88) {
    log_faults(one_in(4));
  } else if (choice < 89) {
    mark_moment(any_buffer());
  } else if (choice < 90) {
    pmap_walk(0, (uint)any_page(), (void *)any_buffer());
  } else if (choice < 93) {
    pmap_region(0, (uint)any_page(), (void *)any_buffer());
  } else if (choice < 94) {
    shmem_access(below(2));
  } else if (choice < 96) {
    fork_and_look(me, step);
  } else if (choice < 99) {
    read(in[0], any_buffer(), 1);
  } else {
    store((uint)any_buffer());
  }
}

static void
work(void *number)
{
  int me = (int)number, fd = must_open("mapped", O_RDWR);
  for (int step = steps[me] = 0; __sync_fetch_and_add(&board->calls, 1) < board->goal;) {
    make_one_call(me, step, fd);
    EQUAL(++steps[me], ++step);
  }
  exit();
}

static void
lead_the_threads(void)
{
  heap = sbrk(0);
  for (int i = 0; i < THREADS; i++)
    CHECK(clone(work, (void *)i, stacks[i]) > 0);
  for (char *stack; join((void **)&stack) > 0;)
    if (board->calls < board->goal)
      CHECK(clone(work, (void *)((stack - stacks[0]) / PAGE), stack) > 0);
  board->is_over = 1;
}

// Slowly, so that readers sleep.
static void
feed(void)
{
  EQUAL(close(in[0]), 0);
  while (write(in[1], ".", 1) > 0)
    sleep(1);
}

static void
look_for_the_secret(void)
{
  uchar bytes[256];
  CHECK(close(out[1]) == 0 && close(in[0]) == 0);
  for (int run = 0, size; (size = read(out[0], bytes, sizeof bytes)) > 0;)
    for (int i = 0; i < size; i++)
      CHECK((run = bytes[i] == SECRET ? run + 1 : 0) < SECRET_RUN);
}

static void
keep_a_secret(void)
{
  char *pages = memset(grow(4 * PAGE), SECRET, 4 * PAGE);
  if (one_in(2))
    sleep(1);
  CHECK(all_are(pages, 4 * PAGE, (char)SECRET));
  grow(-4 * PAGE);
}

static void
play_round(int calls)
{
  void (*parts[])(void) = {lead_the_threads, feed, look_for_the_secret};
  struct crew crew;
  board->goal = board->calls + calls;
  board->is_over = 0;
  CHECK(pipe(in) == 0 && pipe(out) == 0);
  crew_open(&crew);
  for (int i = 0; i < COUNT(parts); i++) {
    if (crew_fork(&crew) == 0) {
      parts[i]();
      finish();
    }
  }
  close_both(in);
  close_both(out);
  while (!board->is_over)
    keep_a_secret();
  crew_join(&crew);
}

int
main(int argc, char **argv)
{
  CHECK(argc == 3);
  random_state = (uint)atoi(argv[1]);
  board = (void *)map_pages(1, SHARED);
  board->calls = 0;
  make_file("mapped", stacks, 2 * PAGE + 100);
  touch_writable_pages();
  for (int round = 0, spare = spare_pages(); round < ROUNDS; round++) {
    play_round(atoi(argv[2]) / ROUNDS);
    await_spare_pages(spare);
    CHECK(shmem_count(0) == 0 && shmem_count(1) == 0);
  }
  EQUAL(unlink("mapped"), 0);
  printf(1, "made %d calls\n", board->calls);
  pass();
}
