// A thread that calls msync in a loop keeps nobody else waiting for long. With one CPU, it is
// always the first to run after it has released the file's lock. Boot with CPUS=1
#include "../file_maps.h"
#include "../threading.h"

// A wait for the file lasts for one page, so all of a case's waits take far fewer rounds than this.
enum { PAGES = 16, MOST_ROUNDS = 30, TRIES = 40 };

static int fd;
static char *map;
static volatile int rounds, must_stop;

static void
sync_again_and_again(void *unused)
{
  (void)unused;
  while (!must_stop && ++rounds < MOST_ROUNDS) {
    stamp(map, PAGES, rounds);
    EQUAL(msync(map, PAGES * PAGE, MS_SYNC), 0);
  }
  exit();
}

static void
beside_the_loop(void (*act)(void))
{
  fd = new_file("file", PAGES * PAGE, 0);
  map = map_file(fd, 0, PAGES);
  int pid = start(sync_again_and_again, 0);
  await_count(&rounds, 1);
  act();
  CHECK(rounds < MOST_ROUNDS);
  must_stop = 1;
  EQUAL(thread_join(), pid);
}

static void
change_the_space(void)
{
  for (int i = 0; i < TRIES; i++) {
    must_unmap(map_pages(1, PRIVATE), 1);
    grow(i % 2 ? -PAGE : PAGE);
  }
  int pid = fork();
  if (pid == 0)
    exit();
  EQUAL(wait(), pid);
}

static void
the_space_can_be_changed(void)
{
  beside_the_loop(change_the_space);
}

static volatile int looks;

static void
look_for_ever(void *unused)
{
  (void)unused;
  for (;; looks++)
    EQUAL(size_of(fd), PAGES * PAGE);
}

static void
watch_a_waiter_and_kill_it(void)
{
  int pid = start(look_for_ever, 0);
  await_count(&looks, TRIES);
  CHECK(kill(pid) == 0 && thread_join() == pid);
}

static void
one_who_waits_for_the_file_gets_it_and_can_be_killed(void)
{
  beside_the_loop(watch_a_waiter_and_kill_it);
}

int
main(void)
{
  RUN(the_space_can_be_changed);
  RUN(one_who_waits_for_the_file_gets_it_and_can_be_killed);
  pass();
}
