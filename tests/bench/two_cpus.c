// Two processes, or threads, do the same work at once. The host runs this on one CPU and on two.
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
two_processes(void)
{
  start_child(repeat);
  start_child(repeat);
  wait();
  wait();
}

#ifdef HAS_THREADS
#include "mman.h"
#include "thread.h"

// Each unmapping also interrupts the other thread's CPU.
static void
faults_in_a_map(void)
{
  char *map = mmap(0, BIG / 2, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (map == MAP_FAILED)
    die("mmap");
  for (int offset = 0; offset < BIG / 2; offset += PAGE)
    *(volatile char *)(map + offset) = 1;
  munmap(map, BIG / 2);
}

static void
repeat_and_exit(void *unused)
{
  (void)unused;
  repeat();
  exit();
}

static void
two_threads(void)
{
  for (int i = 0; i < 2; i++)
    if (thread_create(repeat_and_exit, 0) < 0)
      die("thread_create");
  thread_join();
  thread_join();
}
#endif

// The figure is the time in which each of the two does the work once.
static void
row(char *name, void (*chosen)(void), void (*both)(void))
{
  work = chosen;
  repeats = SPELL / cost_of(ROUNDS, work) + 1;
  report(name, cost_of(FEW_ROUNDS, both) / repeats);
}

int
main(void)
{
  row("bare_loop", bare_loop, two_processes);
  row("bare_call", bare_call, two_processes);
  row("faults", faults, two_processes);
  row("forks", forks, two_processes);
#ifdef HAS_THREADS
  row("thread_faults", faults_in_a_map, two_threads);
#endif
  finish();
}
