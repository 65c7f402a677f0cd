// Tests of pipes.

#include "usertests.h"

enum { READ_END, WRITE_END };

static void
pipe_ends(void)
{
  int ends[2];
  struct stat status;
  CHECK(pipe(ends) == 0 && fstat(ends[READ_END], &status) == -1);
  CHECK(write(ends[READ_END], "x", 1) == -1 && read(ends[WRITE_END], &status, 1) == -1);

  // The input ends only when the last copy of the write end is closed.
  int copy = dup(ends[WRITE_END]);
  CHECK(write(ends[WRITE_END], "ab", 2) == 2 && close(ends[WRITE_END]) == 0);
  CHECK(write(copy, "c", 1) == 1 && close(copy) == 0);
  read_text(ends[READ_END], "abc");
}

static void
pipe_keeps_order(void)
{
  int ends[2];
  CHECK(pipe(ends) == 0);
  int child = start_child();
  if (child == 0) {
    write_stream(ends[WRITE_END], 100000, 1, 3001);
    pass();
  }
  close(ends[WRITE_END]);
  read_stream(ends[READ_END], 100000, 1, 389);
  CHECK(passed(child));
}

static void
reader_leaves(void)
{
  int ends[2];
  CHECK(pipe(ends) == 0);
  int child = start_child();
  if (child == 0) {
    close(ends[READ_END]);
    while (write(ends[WRITE_END], "fills the pipe, and then blocks", 31) == 31)
      continue;
    CHECK(write(ends[WRITE_END], "x", 1) == -1);
    pass();
  }
  sleep(3);
  close(ends[READ_END]);
  CHECK(passed(child));
}

static void
many_writers(void)
{
  enum { WRITERS = 4, EACH = 1500 };
  int ends[2];
  CHECK(pipe(ends) == 0);
  for (int writer = 0; writer < WRITERS; writer++) {
    if (fork() != 0)
      continue;
    for (int i = 0; i < EACH; i++)
      write(ends[WRITE_END], &writer, 1);
    exit();
  }
  close(ends[WRITE_END]);

  int counts[WRITERS] = {0};
  for (uchar writer = 0; read(ends[READ_END], &writer, 1) == 1; counts[writer]++)
    CHECK(writer < WRITERS);
  for (int writer = 0; writer < WRITERS; writer++)
    CHECK(counts[writer] == EACH && wait() > 0);
}

// A lost wake-up would leave both sides asleep.
static void
ping_pong(void)
{
  enum { ROUNDS = 500 };
  int there[2], back[2];
  CHECK(pipe(there) == 0 && pipe(back) == 0);
  int child = start_child();
  for (int round = 0; round < ROUNDS; round++) {
    int ball = round;
    if (child == 0)
      CHECK(read(there[READ_END], &ball, 4) == 4 && write(back[WRITE_END], &ball, 4) == 4);
    else
      CHECK(write(there[WRITE_END], &ball, 4) == 4 && read(back[READ_END], &ball, 4) == 4);
    CHECK(ball == round);
  }
  if (child == 0)
    pass();
  CHECK(passed(child));
}

const struct test pipe_tests[] = {
    TEST(pipe_ends),    TEST(pipe_keeps_order), TEST(reader_leaves),
    TEST(many_writers), TEST(ping_pong),        {0},
};
