// A user program has no power over the processor, the devices, init or the kernel's tables.
#include "../forbidden.h"

static void
dies_by(int trap, void (*act)(uint), uint operand)
{
  int pid = die_in_child(act, operand);
  printf(1, "expected: pid %d trap %d", pid, trap & ~OR_REFUSED);
  if (trap & OR_REFUSED)
    printf(1, " or pid %d trap %d", pid, T_GPFLT);
  printf(1, "\n");
}

static void
forbidden_instructions(void)
{
  for (int i = 0; i < COUNT(forbidden_acts); i++) {
    printf(1, "  %s\n", forbidden_acts[i].name);
    dies_by(forbidden_acts[i].trap, forbidden_acts[i].act, 0);
  }
}

// `int` takes only a constant, so the instruction is put together on the stack.
static void
raise_vector(uint vector)
{
  uchar code[] = {0xCD, (uchar)vector, 0xC3};
  __asm__ volatile("call *%0" : : "r"(code) : "memory");
}

static void
every_other_vector(void)
{
  for (uint vector = 0; vector < 256; vector++)
    if (vector != T_SYSCALL)
      dies_by(T_GPFLT, raise_vector, vector);
}

static void
no_such_call(void)
{
  int numbers[] = {0, SYS_pmap + 1, 256 + SYS_exit, 0x40000000 + SYS_exit, -1, MOST, LEAST};
  for (int i = 0; i < COUNT(numbers); i++) {
    int result = numbers[i];
    __asm__ volatile("int %1" : "+a"(result) : "i"(T_SYSCALL) : "memory");
    EQUAL(result, -1);
  }
}

static void
no_such_descriptor(void)
{
  int numbers[] = {NOFILE - 1, NOFILE, 256 + 1, 0x40000000 + 1, -1, MOST, LEAST};
  struct stat status;
  for (int i = 0; i < COUNT(numbers); i++) {
    EQUAL(read(numbers[i], &status, 1), -1);
    EQUAL(write(numbers[i], &status, 1), -1);
    EQUAL(fstat(numbers[i], &status), -1);
    EQUAL(dup(numbers[i]), -1);
    EQUAL(close(numbers[i]), -1);
  }
}

// An unused slot of the process table has pid 0, and must not pass a kill on to its next user.
static void
init_and_unused_pids(void)
{
  int pids[] = {1, 0, -1, getpid() + 1, MOST, LEAST};
  struct pmap map;
  for (int i = 0; i < COUNT(pids); i++)
    EQUAL(kill(pids[i]), -1);
  in_child(finish);
  EQUAL(pmap(1, &map), 0);
  CHECK(map.region_count > 0);
}

static void
a_negative_sleep_returns(void)
{
  int ticks[] = {-1, -1000, LEAST};
  for (int i = 0; i < COUNT(ticks); i++)
    CHECK(sleep(ticks[i]) <= 0);
}

static void
a_huge_sleep_lasts_until_a_kill(void)
{
  struct crew crew;
  int pid = crew_start(&crew);
  if (pid == 0) {
    sleep(MOST);
    finish();
  }
  sleep(10);
  EQUAL(kill(pid), 0);
  EQUAL(crew_wait(&crew), 0);
}

int
main(void)
{
  RUN(forbidden_instructions);
  RUN(every_other_vector);
  RUN(no_such_call);
  RUN(no_such_descriptor);
  RUN(init_and_unused_pids);
  RUN(a_negative_sleep_returns);
  RUN(a_huge_sleep_lasts_until_a_kill);
  pass();
}
