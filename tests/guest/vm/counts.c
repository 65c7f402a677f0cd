// shmem_count follows every way of gaining and losing a page, at once and on every CPU.
// Boot with CPUS=4
#include "../memory.h"

enum { PATIENCE = 1000 }; // ticks

// Nothing tells a parent that its child has exited, short of the wait that is being avoided.
static void
comes_to(int number, int count)
{
  int deadline = uptime() + PATIENCE;
  while (shmem_count(number) != count && uptime() < deadline)
    sleep(1);
  EQUAL(shmem_count(number), count);
}

// Starts a child that maps page 1, and runs `ending` once it has been counted.
static int
start_holder(struct crew *crew, void (*ending)(void))
{
  int mapped[2], counted[2];
  EQUAL(pipe(mapped), 0);
  EQUAL(pipe(counted), 0);
  int pid = crew_start(crew);
  if (pid == 0) {
    share(1);
    post(mapped[1]);
    await(counted[0]);
    ending();
  }
  await(mapped[0]);
  EQUAL(shmem_count(1), 1);
  post(counted[1]);
  return pid;
}

static void
exit_before_the_wait(void)
{
  struct crew crew;
  start_holder(&crew, finish);
  comes_to(1, 0);
  crew_join(&crew);
  EQUAL(shmem_count(1), 0);
}

static void
spin(void)
{
  for (;;)
    load(PAGE);
}

static void
doze(void)
{
  sleep(100 * PATIENCE);
  finish();
}

static void
kill_during(void (*activity)(void))
{
  struct crew crew;
  int pid = start_holder(&crew, activity);
  sleep(2);
  EQUAL(shmem_count(1), 1);
  EQUAL(kill(pid), 0);
  comes_to(1, 0);
  EQUAL(crew_wait(&crew), 0);
}

static void
killed_before_the_wait(void)
{
  kill_during(spin);
  kill_during(doze);
}

static void
map_and_store(uint address)
{
  share(0);
  share(1);
  store(address);
}

static void
killed_by_a_fault(void)
{
  share(0);
  faults(map_and_store, 0, "null pointer write");
  EQUAL(shmem_count(0), 1);
  EQUAL(shmem_count(1), 0);
}

enum { RACERS = 8, LAPS = 25 };

// Each lap adds a process to pages 0 and 3, and takes it away by exit or by exec.
static void
race(void)
{
  char *argv[] = {"finish", 0};
  for (int lap = 0; lap < LAPS; lap++) {
    struct crew crew;
    if (crew_start(&crew) == 0) {
      __sync_fetch_and_add((int *)share(3), 1);
      CHECK(shmem_count(3) >= 1 && shmem_count(3) <= RACERS);
      CHECK(shmem_count(0) >= 3 && shmem_count(0) <= 1 + 2 * RACERS);
      if (lap % 4 == 0)
        CHECK(exec("tester", argv) != -1);
      finish();
    }
    crew_join(&crew);
  }
}

static void
exact_after_a_race(void)
{
  int raced[2], counted[2];
  struct crew crew;
  EQUAL(pipe(raced), 0);
  EQUAL(pipe(counted), 0);
  crew_open(&crew);
  share(0);
  for (int i = 0; i < RACERS; i++)
    if (crew_fork(&crew) == 0) {
      race();
      share(2);
      post(raced[1]);
      await(counted[0]);
      finish();
    }
  EQUAL(crew.size, RACERS);
  for (int i = 0; i < RACERS; i++)
    await(raced[0]);
  EQUAL(shmem_count(0), 1 + RACERS);
  EQUAL(shmem_count(2), RACERS);
  EQUAL(shmem_count(3), 0);
  for (int i = 0; i < RACERS; i++)
    post(counted[1]);
  crew_join(&crew);
  EQUAL(shmem_count(0), 1);
  EQUAL(shmem_count(2), 0);
  EQUAL(*(int *)share(3), RACERS * LAPS);
}

int
main(int argc, char **argv)
{
  take_role(argc, argv);
  RUN(exit_before_the_wait);
  RUN(killed_before_the_wait);
  RUN(killed_by_a_fault);
  RUN(exact_after_a_race);
  pass();
}
