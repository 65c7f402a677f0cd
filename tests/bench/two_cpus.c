// Two processes do the same work at once. The host runs this on one CPU and on two.
#include "bench.h"

enum { BIG = 512 * 1024, FEW_ROUNDS = 3 };
// About how long one process works, in time-stamp ticks: about a tenth of a second.
enum { SPELL = 1 << 28 };

static void (*work)(void);
static uint repeats;

// The first control: it never enters the kernel.
static void
bare_loop(void)
{
  for (volatile int count = 0; count < 1000; count++)
    ;
}

// The second control: it enters the kernel, but shares nothing there.
static void
bare_call(void)
{
  getpid();
}

static void
faults(void)
{
  char *heap = sbrk(BIG);
  if (heap == (char *)-1)
    die("sbrk");
  for (int offset = 0; offset < BIG; offset += PAGE)
    *(volatile char *)(heap + offset) = 1;
  sbrk(-BIG);
}

static void
forks(void)
{
  in_child(nothing);
}

static void
repeat(void)
{
  for (uint done = 0; done < repeats; done++)
    work();
}

static void
both(void)
{
  start_child(repeat);
  start_child(repeat);
  wait();
  wait();
}

// The figure is the time in which each process does the work once.
static void
row(char *name, void (*chosen)(void))
{
  work = chosen;
  repeats = SPELL / cost_of(ROUNDS, work) + 1;
  report(name, cost_of(FEW_ROUNDS, both) / repeats);
}

int
main(void)
{
  row("bare_loop", bare_loop);
  row("bare_call", bare_call);
  row("faults", faults);
  row("forks", forks);
  finish();
}
