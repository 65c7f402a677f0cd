// Locks, condition variables, and the parts of the library that threads use at once.
// Boot with CPUS=4
#include "../threading.h"

enum { THREADS = 6, ROUNDS = 300 };

// All zeros at first. `it` leads to one in private memory, or to one that processes share.
static struct common {
  lock_t lock;
  cond_t filled, emptied;
  volatile int count, waiting, slot, order[THREADS];
} private_one, *it = &private_one;

static void
count_up(void *unused)
{
  (void)unused;
  for (int round = 0; round < ROUNDS; round++) {
    lock_acquire(&it->lock);
    int seen = it->count;
    if (round % 100 == 0)
      sleep(1);
    it->count = seen + 1;
    lock_release(&it->lock);
  }
  exit();
}

static void
a_lock_lets_one_in(void)
{
  together(THREADS, count_up);
  EQUAL(it->count, THREADS * ROUNDS);
}

// There is no loop around the wait, so a wake-up for nothing shows.
static void
wait_once(void *number)
{
  lock_acquire(&it->lock);
  it->waiting++;
  cv_wait(&it->filled, &it->lock);
  it->order[it->count] = (int)number;
  it->count++;
  lock_release(&it->lock);
  exit();
}

static int
add_waiter(int number)
{
  int wanted = it->waiting + 1, pid = start(wait_once, (void *)number);
  await_count(&it->waiting, wanted);
  lock_acquire(&it->lock);
  lock_release(&it->lock);
  return pid;
}

static void
a_signal_wakes_just_the_longest_waiter(void)
{
  cv_signal(&it->filled);
  for (int i = 0; i < THREADS; i++)
    add_waiter(i);
  // A fork moves the page to another frame, and gives the child a condition at the same address.
  if (fork() == 0) {
    cv_signal(&it->filled);
    sleep(5);
    exit();
  }
  for (int i = 0; i < THREADS; i++) {
    sleep(2);
    EQUAL(it->count, i);
    cv_signal(&it->filled);
    await_count(&it->count, i + 1);
    CHECK(thread_join() > 0 && it->order[i] == i);
  }
  CHECK(wait() > 0);
}

static void
a_waiter_that_is_killed_takes_no_signal(void)
{
  int victim = add_waiter(0);
  add_waiter(1);
  EQUAL(kill(victim), 0);
  cv_signal(&it->filled);
  await_count(&it->count, 1);
  CHECK(thread_join() > 0 && thread_join() > 0 && it->order[0] == 1);
}

// Odd numbers fill one slot and even ones empty it. One lost wake-up would stop them all.
static void
pass_items(void *number)
{
  int fills = (int)number % 2;
  for (int round = 1; round <= ROUNDS; round++) {
    lock_acquire(&it->lock);
    while ((it->slot != 0) == fills)
      cv_wait(fills ? &it->emptied : &it->filled, &it->lock);
    it->count += it->slot;
    it->slot = fills ? round : 0;
    cv_signal(fills ? &it->filled : &it->emptied);
    lock_release(&it->lock);
  }
  exit();
}

static void
no_wake_up_is_lost(void)
{
  together(THREADS, pass_items);
  EQUAL(it->count, THREADS / 2 * ROUNDS * (ROUNDS + 1) / 2);
}

// In a shared map, and then in a shared page that lies at another address in each process.
static void
both_work_between_processes(void)
{
  for (int in_map = 1; in_map >= 0; in_map--) {
    it = in_map ? (void *)map_pages(1, SHARED) : 0;
    for (int i = 0; i < 4; i++) {
      if (fork() != 0)
        continue;
      for (int page = i; page >= 0 && !in_map; page--)
        it = (void *)share(page);
      pass_items((void *)i);
    }
    for (int i = 0; i < 4; i++)
      CHECK(wait() > 0);
    it = in_map ? it : (void *)share(0);
    EQUAL(it->count, ROUNDS * (ROUNDS + 1));
  }
  memset(it, 0, sizeof *it);
}

// Thread 0 moves the break behind malloc's back, and forks children that use malloc.
static void
allocate(void *number)
{
  char mark = (char)((int)number + 1), *blocks[8] = {0};
  for (int round = 0; round < ROUNDS; round++) {
    char **block = &blocks[round % 8];
    int size = 50 + round % 8 * 900;
    CHECK(!*block || all_are(*block, size, mark));
    free(*block);
    CHECK(*block = malloc(size));
    memset(*block, mark, size);
    if (number == 0 && round % 10 == 0) {
      memset(grow(3), 0xFF, 3);
      if (fork() == 0) {
        free(malloc(10));
        exit();
      }
      CHECK(wait() > 0);
    }
  }
  exit();
}

static void
malloc_keeps_blocks_apart(void)
{
  together(THREADS, allocate);
}

static int lines[2];

static void
print_lines(void *number)
{
  for (int round = 0; round < 8; round++)
    printf(lines[1], "%d%s%c%.1f\n", (int)number, "", '0' + (int)number, (double)(int)number);
  exit();
}

static void
printf_keeps_lines_whole(void)
{
  EQUAL(pipe(lines), 0);
  together(THREADS, print_lines);
  for (int i = 0; i < 8 * THREADS; i++) {
    char line[6];
    EQUAL(read(lines[0], line, sizeof line), sizeof line);
    CHECK(all_are(line, 3, line[0]) && same_bytes(line + 3, ".0\n", 3));
  }
}

int
main(void)
{
  RUN(a_lock_lets_one_in);
  RUN(a_signal_wakes_just_the_longest_waiter);
  RUN(a_waiter_that_is_killed_takes_no_signal);
  RUN(no_wake_up_is_lost);
  RUN(both_work_between_processes);
  RUN(malloc_keeps_blocks_apart);
  RUN(printf_keeps_lines_whole);
  pass();
}
