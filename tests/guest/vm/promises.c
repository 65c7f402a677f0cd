// Running out of memory refuses a request, changes nothing, and never kills a process later.
#include "../files.h"
#include "../out_of_memory.h"

static void
end_reservers(struct reservers *reservers)
{
  release_reservers(reservers);
  touch_everything();
  crew_join(&reservers->crew);
}

static void
a_full_machine_refuses(void)
{
  struct reservers reservers;
  int ends[2];
  char *argv[] = {"wrong", 0};
  share(0);
  reserve_all_but(&reservers, 0);
  uint end = heap_end();
  int sharers = shmem_count(0), unused = next_descriptor();
  EQUAL(spare_pages(), 0);
  CHECK(free_pages() > 1000);

  EQUAL(sbrk(1), -1);
  EQUAL(fork(), -1);
  EQUAL(exec("tester", argv), -1);
  EQUAL(pipe(ends), -1);

  EQUAL(spare_pages(), 0);
  EQUAL(heap_end(), end);
  EQUAL(shmem_count(0), sharers);
  EQUAL(next_descriptor(), unused);
  CHECK(exists("tester"));
  end_reservers(&reservers);
}

// Every member holds its pages until all have theirs, so that the machine really is full.
static void
every_promise_is_kept_at_once(void)
{
  enum { PAGES = 100 };
  int go[2], touched[2], leave[2];
  struct crew crew;
  EQUAL(pipe(go), 0);
  EQUAL(pipe(touched), 0);
  EQUAL(pipe(leave), 0);
  crew_open(&crew);
  stamp(grow(PAGES * PAGE), PAGES / 2, 1);
  for (int pid = 1; pid > 0;) {
    pid = crew_fork(&crew);
    if (pid == 0) {
      await(go[0]);
      while (sbrk(PAGE) != (char *)-1)
        continue;
      touch_everything();
      post(touched[1]);
      await(leave[0]);
      finish();
    }
  }
  int promised_but_free = free_pages();
  for (int i = 0; i < crew.size; i++)
    post(go[1]);
  touch_everything();
  for (int i = 0; i < crew.size; i++)
    await(touched[0]);
  EQUAL(spare_pages(), 0);
  CHECK(free_pages() < promised_but_free / 10);
  for (int i = 0; i < crew.size; i++)
    post(leave[1]);
  crew_join(&crew);
}

// The kernel's own allocations get the spare pages and none of the promised ones.
static void
pipes_take_only_what_is_spare(void)
{
  enum { SPARE = 2 };
  struct reservers reservers;
  int ends[SPARE + 1][2];
  reserve_all_but(&reservers, SPARE);
  for (int i = 0; i < SPARE; i++)
    EQUAL(pipe(ends[i]), 0);
  EQUAL(pipe(ends[SPARE]), -1);
  release_reservers(&reservers);
  for (int i = 0; i < 500; i++) {
    close_both(ends[0]);
    EQUAL(pipe(ends[0]), 0);
  }
  touch_everything();
  crew_join(&reservers.crew);
}

// Offers one more page each time, so that each allocation inside the call is once the one to fail.
// The pages come out of the caller's heap.
static void
starve(int (*attempt)(void))
{
  struct reservers reservers;
  reserve_all_but(&reservers, 60);
  take_pages(0);
  char *page = share(1);
  stamp(page, 1, 1);
  int offered = 0;
  for (; attempt() < 0; offered++) {
    EQUAL(spare_pages(), offered);
    EQUAL(shmem_count(1), 1);
    CHECK(stamped(page, 1, 1));
    grow(-PAGE);
  }
  CHECK(offered > 1);
  EQUAL(spare_pages(), offered);
  end_reservers(&reservers);
}

static int
try_sbrk(void)
{
  if (sbrk(10 * PAGE) == (char *)-1)
    return -1;
  touch_everything();
  grow(-10 * PAGE);
  return 0;
}

static int
try_fork(void)
{
  struct crew crew;
  if (pipe(crew.reports) < 0)
    return -1;
  crew.size = 0;
  int pid = crew_fork(&crew);
  if (pid == 0) {
    touch_everything();
    finish();
  }
  crew_join(&crew);
  return pid;
}

static void
sbrk_with_too_little(void)
{
  starve(try_sbrk);
}

static void
fork_with_too_little(void)
{
  starve(try_fork);
}

// As above, but an exec that works does not come back, so the reservers belong to its parent.
static void
exec_with_too_little(void)
{
  char *argv[] = {"finish", 0};
  int full[2], grown[2];
  struct crew crew;
  struct reservers reservers;
  EQUAL(pipe(full), 0);
  EQUAL(pipe(grown), 0);
  int pid = crew_start(&crew);
  if (pid == 0) {
    char *heap = grow(60 * PAGE);
    stamp(heap, 1, 1);
    share(1);
    post(grown[1]);
    await(full[0]);
    for (int offered = 0;; offered++) {
      EQUAL(spare_pages(), offered);
      EQUAL(exec("tester", argv), -1);
      EQUAL(shmem_count(1), 1);
      CHECK(stamped(heap, 1, 1));
      grow(-PAGE);
    }
  }
  await(grown[0]);
  reserve_all_but(&reservers, 0);
  post(full[1]);
  // The reservers hold the crew's pipe open, so its report can be read only after they have gone.
  EQUAL(wait(), pid);
  end_reservers(&reservers);
  close(crew.reports[1]);
  EQUAL(drain(crew.reports[0]), 1);
}

int
main(int argc, char **argv)
{
  take_role(argc, argv);
  RUN(a_full_machine_refuses);
  RUN(every_promise_is_kept_at_once);
  RUN(pipes_take_only_what_is_spare);
  RUN(sbrk_with_too_little);
  RUN(fork_with_too_little);
  RUN(exec_with_too_little);
  pass();
}
