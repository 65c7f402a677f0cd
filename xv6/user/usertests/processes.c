// Tests of fork, wait, kill, exec and the clock.

#include "usertests.h"

static void
fork_and_wait(void)
{
  CHECK(wait() == -1);
  int ends[2];
  CHECK(pipe(ends) == 0);
  for (int round = 0; round < 2 * NPROC; round++) {
    int pid = fork(), seen = getpid();
    if (pid == 0) {
      write(ends[1], &seen, sizeof(seen));
      exit();
    }
    CHECK(pid > 0 && pid != seen && wait() == pid);
    CHECK(read(ends[0], &seen, sizeof(seen)) == sizeof(seen) && seen == pid);
  }
  CHECK(wait() == -1);
}

static void
process_limit(void)
{
  int children = 0, pid = 0;
  for (; children < NPROC && (pid = fork()) > 0; children++)
    continue;
  if (pid == 0)
    exit();
  CHECK(pid == -1 && children > 0);
  for (; children > 0; children--)
    CHECK(wait() > 0);
  CHECK(wait() == -1);
}

// The table would fill if init did not collect them.
static void
orphans(void)
{
  for (int round = 0; round < 2 * NPROC; round++) {
    int child = start_child();
    if (child == 0) {
      if (patient_fork() == 0)
        exit();
      pass();
    }
    CHECK(passed(child) && wait() == -1);
  }
}

enum activity { SPINNING, NAPPING, READING, WRITING, WAITING, ACTIVITIES };

__attribute__((noreturn)) static void
stay_busy(enum activity activity, const int *ends)
{
  char c = 0;
  if (activity == WAITING && fork() == 0) {
    close(ends[1]);
    read(ends[0], &c, 1); // until the test and the victim have both let go of the pipe
    exit();
  }
  for (;;) {
    if (activity == NAPPING)
      sleep(1000000);
    else if (activity == READING)
      read(ends[0], &c, 1);
    else if (activity == WRITING)
      write(ends[1], &c, 1);
    else if (activity == WAITING)
      wait();
  }
}

// On one CPU this also shows that a spinning process is preempted.
static void
kill_in_any_state(void)
{
  for (int activity = 0; activity < ACTIVITIES; activity++) {
    int ends[2];
    CHECK(pipe(ends) == 0);
    int victim = fork();
    if (victim == 0)
      stay_busy(activity, ends);
    sleep(3);
    CHECK(victim > 0 && kill(victim) == 0 && wait() == victim && kill(victim) == -1);
    close(ends[0]);
    close(ends[1]);
  }
  CHECK(kill(1) == -1 && kill(0) == -1 && kill(-1) == -1);
}

// Also shows that descriptors survive exec.
static void
exec_arguments(void)
{
  char *words[MAXARG + 1] = {"echo"};
  char expected[2 * MAXARG] = "";
  for (int i = 1; i < MAXARG - 1; i++) {
    words[i] = i % 2 ? "a" : "b";
    expected[2 * i - 2] = words[i][0];
    expected[2 * i - 1] = i < MAXARG - 2 ? ' ' : '\n';
  }
  if (fork() == 0) {
    close(1);
    create("out");
    exec("/echo", words);
    exit();
  }
  CHECK(wait() > 0);
  read_text(open("out", O_RDONLY), expected);

  words[MAXARG - 1] = "one too many";
  CHECK(exec("/echo", words) == -1);
}

static void
failed_exec(void)
{
  static char huge[PAGE + 1];
  memset(huge, 'x', PAGE);
  make_file("noise", 3000, 1);
  make_file("empty", 0, 0);
  char *words[] = {"name", NULL};
  CHECK(exec("missing", words) == -1 && exec(".", words) == -1);
  CHECK(exec("noise", words) == -1 && exec("empty", words) == -1);
  CHECK(exec("/echo", (char *[]){"echo", huge, NULL}) == -1);
  CHECK(strlen(huge) == PAGE);
}

static void
clock_advances(void)
{
  int before = uptime();
  CHECK(sleep(0) == 0 && sleep(5) == 0 && uptime() - before >= 5);
}

const struct test process_tests[] = {
    TEST(fork_and_wait),  TEST(process_limit), TEST(orphans),        TEST(kill_in_any_state),
    TEST(exec_arguments), TEST(failed_exec),   TEST(clock_advances), {0},
};
