// A kill that arrives while its victim is on the way to sleep is not lost.
// Boot with CPUS=4
#include "../memory.h"

enum { LAPS = 400, PATIENCE = 1000 }; // the latter in ticks

// Kills a child just as it starts to read an empty pipe, a little later on each lap.
static void
on_the_way_into_a_read(void)
{
  int ends[2];
  EQUAL(pipe(ends), 0);

  // pmap holds the lock that both sleep and kill need, so the two meet in the queue for it.
  struct crew meddler;
  int meddler_pid = crew_start(&meddler);
  if (meddler_pid == 0)
    for (;;)
      spare_pages();

  volatile int *started = (int *)share(0);
  for (int lap = 0; lap < LAPS; lap++) {
    struct crew crew;
    *started = 0;
    int pid = crew_start(&crew);
    if (pid == 0) {
      touch_writable_pages();
      *started = 1;
      drain(ends[0]);
      finish();
    }
    while (!*started)
      continue;
    for (int delay = lap % 50 * 10; delay > 0; delay--)
      load(PAGE);
    EQUAL(kill(pid), 0);
    for (int deadline = uptime() + PATIENCE; shmem_count(0) > 1;)
      CHECK(uptime() < deadline);
    EQUAL(crew_wait(&crew), 0);
  }
  EQUAL(kill(meddler_pid), 0);
  EQUAL(crew_wait(&meddler), 0);
}

int
main(void)
{
  RUN(on_the_way_into_a_read);
  pass();
}
