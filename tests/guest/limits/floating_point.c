// The floating-point and MMX registers belong to a process.
#include "../fpu.h"

enum { CROWD = 5 }; // more processes than CPUs, so they are interrupted and moved

static void
crowd(void (*body)(int))
{
  struct crew crew;
  crew_open(&crew);
  for (int number = 1; number <= CROWD; number++)
    if (crew_fork(&crew) == 0) {
      body(number);
      finish();
    }
  crew_join(&crew);
}

static double
half_of(int number)
{
  return number / 2.0;
}

static void
add_up(int number)
{
  double sum = 0;
  int terms = 0;
  for (int until = uptime() + 20; uptime() < until;)
    for (int i = 0; i < 10000; i++, terms++)
      sum += half_of(number);
  EQUAL(sum * 2 / number, terms);
}

static void
sums_survive_interrupts(void)
{
  crowd(add_up);
}

static void
keep_a_pattern(int number)
{
  struct fpu mine;
  CHECK(fpu_is_fresh());
  fpu_scramble(&mine, number * 0x1501);
  for (int i = 0; i < 10; i++) {
    sleep(1);
    CHECK(fpu_holds(&mine));
  }
}

// The second crowd starts after the first has left its values, and its errors, on every CPU.
static void
all_state_survives_sleep_and_none_is_left_behind(void)
{
  crowd(keep_a_pattern);
  crowd(keep_a_pattern);
}

static void
use_mmx(int number)
{
  uint value;
  __asm__ volatile("movd %%mm5, %0" : "=r"(value));
  EQUAL(value, 0);
  __asm__ volatile("movd %0, %%mm5" : : "r"(number));
  sleep(2);
  __asm__ volatile("movd %%mm5, %0" : "=r"(value));
  EQUAL(value, number);

  struct fpu after;
  sleep(1);
  __asm__ volatile("emms");
  fpu_read(&after);
  EQUAL((ushort)after.tags, ALL_EMPTY);
}

static void
mmx_registers_too(void)
{
  crowd(use_mmx);
  crowd(use_mmx);
}

static void
fork_copies_them(void)
{
  struct fpu parents, childs;
  struct crew crew;
  fpu_scramble(&parents, 0x2D01);
  if (crew_start(&crew) == 0) {
    CHECK(fpu_holds(&parents));
    fpu_scramble(&childs, 0x1400);
    finish();
  }
  CHECK(fpu_holds(&parents));
  crew_join(&crew);
  CHECK(fpu_holds(&parents));
}

static void
only_an_exec_that_works_resets_them(void)
{
  struct fpu mine;
  char *argv[] = {"fresh", 0};
  fpu_scramble(&mine, 0x3C01);
  EQUAL(exec("README", argv), -1);
  CHECK(fpu_holds(&mine));
  exec("tester", argv);
}

static void
multiply(void)
{
  volatile double factor = 1.5;
  EQUAL(factor * 4, 6);
  __asm__ volatile("fwait");
}

static void
a_pending_error_waits_for_its_owner(void)
{
  struct crew crew;
  int pid = crew_start(&crew);
  if (pid == 0) {
    struct fpu mine;
    fpu_scramble(&mine, 1);
    sleep(10);
    __asm__ volatile("fwait");
    finish();
  }
  for (int i = 0; i < 15; i++, sleep(1))
    multiply();
  EQUAL(crew_wait(&crew), 0);
  printf(1, "expected: pid %d trap %d\n", pid, T_FPERR);
  in_child(multiply);
}

int
main(int argc, char **argv)
{
  if (argc > 0 && strcmp(argv[0], "fresh") == 0) {
    CHECK(fpu_is_fresh());
    finish();
  }
  RUN(sums_survive_interrupts);
  RUN(all_state_survives_sleep_and_none_is_left_behind);
  RUN(mmx_registers_too);
  RUN(fork_copies_them);
  RUN(only_an_exec_that_works_resets_them);
  RUN(a_pending_error_waits_for_its_owner);
  pass();
}
