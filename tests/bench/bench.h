// What the benchmark programs have in common. Each runs as user/tester.c, and prints lines of
// "bench NAME N", where N is the cheapest round in time-stamp ticks. Under `qemu -icount shift=0`
// with one CPU, a tick is one guest instruction.
#pragma once

#include "types.h"
#include "stat.h"
#include "user.h"

#define PAGE 4096
#define ROUNDS 15

static inline uint
ticks(void)
{
  uint low, high;
  __asm__ volatile("rdtsc" : "=a"(low), "=d"(high));
  return low;
}

static inline void
report(char *name, uint figure)
{
  printf(1, "bench %s %d\n", name, figure);
}

static inline __attribute__((noreturn)) void
finish(void)
{
  printf(1, "bench done\n");
  exit();
}

static inline void
die(char *what)
{
  printf(1, "bench FAILED: %s\n", what);
  exit();
}

// The least that `round` says it cost.
static inline uint
least_of(int rounds, uint (*round)(void))
{
  uint least = ~0U;
  while (rounds-- > 0) {
    uint cost = round();
    if (cost < least)
      least = cost;
  }
  return least;
}

// The least that the whole of `work` took.
static inline uint
cost_of(int rounds, void (*work)(void))
{
  uint least = ~0U;
  while (rounds-- > 0) {
    uint start = ticks();
    work();
    uint cost = ticks() - start;
    if (cost < least)
      least = cost;
  }
  return least;
}

static inline void
measure(char *name, void (*work)(void))
{
  report(name, cost_of(ROUNDS, work));
}

static inline __attribute__((always_inline)) void
start_child(void (*body)(void))
{
  int pid = fork();
  if (pid < 0)
    die("fork");
  if (pid == 0) {
    body();
    exit();
  }
}

static inline void
in_child(void (*body)(void))
{
  start_child(body);
  wait();
}

static inline void
nothing(void)
{
}
