// A thread that calls msync in a loop keeps nobody else waiting for long. With one CPU, it is
// always the first to run after it has released the file's lock. Boot with CPUS=1
#include "../file_maps.h"
#include "../threading.h"

enum { PAGES = 16, TRIES = 12 };

static int fd;
static char *map;
static volatile int rounds, must_stop;

static void
sync_again_and_again(void *unused)
{
  (void)unused;
  for (rounds = 1; !must_stop; rounds++) {
    stamp(map, PAGES, rounds);
    EQUAL(msync(map, PAGES * PAGE, MS_SYNC), 0);
  }
  exit();
}

static int
start_the_loop(void)
{
  fd = new_file("file", PAGES * PAGE, 0);
  map = map_file(fd, 0, PAGES);
  return start(sync_again_and_again, 0);
}

// A wait for the file lasts for one page, so an act should overlap no more than two rounds. A few
// may lose the CPU for longer than that.
static void
beside_the_loop(void (*act)(void))
{
  int pid = start_the_loop(), slow = 0;
  for (int i = 0; i < TRIES; i++) {
    await_count(&rounds, rounds + 1);
    int before = rounds;
    act();
    slow += rounds - before > 1;
    CHECK(slow <= TRIES / 4);
  }
  must_stop = 1;
  EQUAL(thread_join(), pid);
}

static void
change_the_space(void)
{
  must_unmap(map_pages(1, PRIVATE), 1);
  grow(PAGE);
  grow(-PAGE);
}

static void
the_space_can_be_changed(void)
{
  beside_the_loop(change_the_space);
}

static void
take_the_files_lock(void)
{
  EQUAL(size_of(fd), PAGES * PAGE);
}

static void
a_waiter_gets_the_file(void)
{
  beside_the_loop(take_the_files_lock);
}

static void
take_it_for_ever(void *unused)
{
  (void)unused;
  for (;;)
    take_the_files_lock();
}

static void
a_waiter_can_be_killed(void)
{
  int syncer = start_the_loop(), waiter = start(take_it_for_ever, 0);
  await_count(&rounds, 2);
  CHECK(kill(waiter) == 0 && thread_join() == waiter);
  CHECK(kill(syncer) == 0 && thread_join() == syncer);
}

int
main(void)
{
  RUN(the_space_can_be_changed);
  RUN(a_waiter_gets_the_file);
  RUN(a_waiter_can_be_killed);
  pass();
}
