// Tests in which several processes work on the same thing at once.

#include "usertests.h"

enum { WORKERS = 4, ROUNDS = 25, RECORD = 100 };

static int common_fd;
static int *common_counter;

static void
use_own_file(int worker)
{
  write_stream(create(numbered('f', worker)), 10000, worker, 700);
}

static void
separate_files(void)
{
  in_parallel(WORKERS, use_own_file);
  for (int worker = 0; worker < WORKERS; worker++)
    check_file(numbered('f', worker), 10000, worker);
}

static void
append_records(int worker)
{
  char record[RECORD];
  fill(record, RECORD, worker, 0);
  for (int round = 0; round < ROUNDS; round++)
    CHECK(write(common_fd, record, RECORD) == RECORD);
}

static void
one_descriptor(void)
{
  common_fd = create("f");
  in_parallel(WORKERS, append_records);

  int fd = open("f", O_RDONLY), counts[WORKERS] = {0};
  char record[RECORD];
  while (read(fd, record, RECORD) == RECORD)
    for (int worker = 0; worker < WORKERS; worker++)
      counts[worker] += is_filled(record, RECORD, worker, 0);
  for (int worker = 0; worker < WORKERS; worker++)
    CHECK(counts[worker] == ROUNDS);
}

static void
claim_names(int worker)
{
  for (int round = 0; round < ROUNDS; round++) {
    const char *name = numbered('n', round);
    if ((worker % 2 ? mkdir(name) : link("f", name)) == 0)
      CHECK(write(common_fd, "+", 1) == 1);
  }
}

static void
one_winner_for_each_name(void)
{
  common_fd = create("f");
  in_parallel(WORKERS, claim_names);
  CHECK(status_of("f").size == ROUNDS);
  CHECK(status_of("f").nlink - 1 + status_of(".").nlink - 1 == ROUNDS);
}

// Any step may lose its race. Walking both down and up invites a deadlock.
static void
churn_names(int worker)
{
  for (int round = worker; round < worker + ROUNDS; round++) {
    mkdir("d");
    close(open("d/../d/f", O_CREATE));
    link(round % 2 ? "d/f" : "kept", "d/g");
    unlink("d/f");
    unlink("d/../d/g");
    unlink("d");
  }
}

static void
racing_removals(void)
{
  make_file("kept", 600, 1);
  in_parallel(WORKERS, churn_names);
  CHECK(!exists("d") && status_of(".").nlink == 1 && status_of("kept").nlink == 1);
  check_file("kept", 600, 1);
}

static void
fork_and_write(int worker)
{
  enum { SIZE = 4 * PAGE };
  char *heap = sbrk(SIZE);
  fill(heap, SIZE, worker, 0);
  for (int round = 0; round < ROUNDS; round++) {
    int child = start_child();
    CHECK(is_filled(heap, SIZE, worker + round, 0));
    fill(heap, SIZE, child == 0 ? -1 : worker + round + 1, 0);
    if (child == 0)
      pass();
    CHECK(passed(child));
  }
}

static void
parallel_forks(void)
{
  in_parallel(WORKERS, fork_and_write);
}

static void
count_up(int worker)
{
  for (int i = 0; i < 10000; i++)
    __atomic_fetch_add(common_counter, worker + 1, __ATOMIC_RELAXED);
}

static void
shared_counter(void)
{
  common_counter = shmem_access(3);
  *common_counter = 0;
  in_parallel(WORKERS, count_up);
  CHECK(*common_counter == 10000 * WORKERS * (WORKERS + 1) / 2);
  *common_counter = 0;
}

const struct test concurrency_tests[] = {
    TEST(separate_files),
    TEST(one_descriptor),
    TEST(one_winner_for_each_name),
    TEST(racing_removals),
    TEST(parallel_forks),
    TEST(shared_counter),
    {0},
};
