// The stack that thread_create gives a thread: how it is aligned, and that it always comes back.
#include "../threading.h"

static volatile int started;
static int gate[2];

// This program maps nothing else.
static int
stack_count(void)
{
  int count = 0;
  for (struct pmap_region it = {0}; pmap_region(0, it.end, &it) == 0;)
    count += it.kind == PMAP_PRIVATE_MAP && it.rights != 0;
  return count;
}

static void
await_no_maps(void)
{
  struct pmap_region it;
  for (int ticks = 0; pmap_region(0, heap_end() + PAGE, &it) == 0; ticks++)
    CHECK(ticks < 3000 && sleep(1) == 0);
}

// The i386 ABI, which exec follows for main, puts the first argument on a 16-byte boundary.
static void
check_alignment(void *argument)
{
  EQUAL((uint)&argument % 16, 0);
  EQUAL(argument, 7);
  started = 1;
  exit();
}

static void
a_thread_is_aligned_as_main_is(void)
{
  start(check_alignment, (void *)7);
  CHECK(thread_join() > 0 && started);
}

static void
quit(void *unused)
{
  (void)unused;
  exit();
}

static void
stay(void *unused)
{
  (void)unused;
  __sync_fetch_and_add(&started, 1);
  sleep(MOST);
}

static void
crash(void *address)
{
  store((uint)address);
}

static void
become_echo(void *unused)
{
  close(1);
  exec("echo", (char *[]){"echo", 0});
  stay(unused);
}

static void
it_comes_back_however_the_thread_ends(void)
{
  void *stack;
  int pid = start(quit, 0);
  EQUAL(join(&stack), pid);
  EQUAL(stack_count(), 0);

  pid = start(stay, 0);
  EQUAL(stack_count(), 1);
  CHECK(kill(pid) == 0 && join(&stack) == pid);
  join_dead(start(crash, 0), T_PGFLT, "null pointer write", 0);

  pid = start(become_echo, 0);
  CHECK(thread_join() == -1 && wait() == pid);
  await_no_maps();
}

static void
make_threads_for_ever(void *unused)
{
  (void)unused;
  for (;; thread_join())
    thread_create(quit, 0);
}

static void
leave_an_orphan(void *unused)
{
  start(quit, 0);
  quit(unused);
}

// Init collects the orphans, so the count of pages is awaited.
static void
it_comes_back_however_its_maker_ends(void)
{
  int spare = spare_pages();
  struct crew crew;
  if (crew_start(&crew) == 0) {
    together(3, leave_an_orphan);
    for (int round = 0; round < 30; round++) {
      int pid = start(make_threads_for_ever, 0);
      sleep(1);
      CHECK(kill(pid) == 0 && thread_join() == pid);
    }
    await_no_maps();
    finish();
  }
  crew_join(&crew);
  await_spare_pages(spare);
}

enum { GENERATIONS = 3 };

// Each generation's first thread makes a second, which forks the next.
static void
fork_the_next_generation(void *makers_count)
{
  struct crew crew;
  if (crew_start(&crew) == 0) {
    int count = *(int *)makers_count + 1;
    if (count < GENERATIONS) {
      start(fork_the_next_generation, &count);
      CHECK(thread_join() > 0);
    } else {
      together(1, quit);
    }
    EQUAL(stack_count(), 1);
    finish();
  }
  crew_join(&crew);
  post(gate[1]);
  exit();
}

// The child reads a variable on the stack of a thread that it does not have.
static void
a_child_keeps_the_other_stacks_until_it_makes_a_thread(void)
{
  int count = 0, others[] = {start(stay, 0), start(stay, 0)};
  EQUAL(pipe(gate), 0);
  start(fork_the_next_generation, &count);
  CHECK(thread_join() > 0);
  EQUAL(stack_count(), COUNT(others));
  for (int i = 0; i < COUNT(others); i++)
    CHECK(kill(others[i]) == 0 && thread_join() == others[i]);
  close(gate[1]);
  EQUAL(drain(gate[0]), GENERATIONS);
}

int
main(void)
{
  RUN(a_thread_is_aligned_as_main_is);
  RUN(it_comes_back_however_the_thread_ends);
  RUN(it_comes_back_however_its_maker_ends);
  RUN(a_child_keeps_the_other_stacks_until_it_makes_a_thread);
  pass();
}
