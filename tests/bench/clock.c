// Prints how fast the time-stamp counter runs, so that ticks can be shown as time.
#include "bench.h"

enum { SLEEP_TICKS = 50, MS_PER_TICK = 10 };

int
main(void)
{
  sleep(1); // start on a tick
  int first_tick = uptime();
  unsigned long long start = __builtin_ia32_rdtsc();
  sleep(SLEEP_TICKS);
  // In units of 1024, to stay within 32-bit division.
  uint passed = (__builtin_ia32_rdtsc() - start) / 1024;
  report("ticks_per_ms", passed / ((uptime() - first_tick) * MS_PER_TICK) * 1024);
  finish();
}
