// Checks and child processes, for every program that tests the kernel from inside.
//
// A child proves that it reached its end by writing one byte to descriptor 0, which is a pipe to
// its parent. A child that is meant to die is announced in a line that starts with "expected:",
// and the runner matches those lines against the kernel's own reports.
#pragma once

#include "types.h"
#include "stat.h"
#include "user.h"
#include "fcntl.h"
#include "param.h"
#include "fs.h"
#include "syscall.h"
#include "traps.h"
#include "pmap.h"
#include "map.h"

enum { PAGE = 4096, STACK_BYTES = 4 * PAGE, SHARED_PAGES = 4 };
enum { MOST = 0x7FFFFFFF, LEAST = -MOST - 1 };

#define COUNT(array) ((int)(sizeof(array) / sizeof((array)[0])))
#define CHECK(claim) check((claim) != 0, __func__, #claim)
#define EQUAL(got, wanted) equal((int)(got), (int)(wanted), __func__, #got)
#define RUN(body) run(body, #body)

static inline void
check(int holds, const char *function, const char *claim)
{
  if (holds)
    return;
  printf(1, "TEST FAILED: %s: not true: %s\n", function, claim);
  exit();
}

static inline void
equal(int got, int wanted, const char *function, const char *expression)
{
  if (got == wanted)
    return;
  printf(1, "TEST FAILED: %s: %s is %d (0x%x), not %d (0x%x)\n", function, expression, got, got,
         wanted, wanted);
  exit();
}

// The pages that are neither in use nor promised. Touching a page does not change this.
static inline int
spare_pages(void)
{
  struct pmap map;
  EQUAL(pmap(0, &map), 0);
  return (int)(map.free_pages - map.reserved_pages);
}

// After this the caller has no page fault left to take, until it forks or grows.
static inline void
touch_writable_pages(void)
{
  struct pmap map;
  EQUAL(pmap(0, &map), 0);
  for (struct pmap_region *r = map.regions; r < map.regions + map.region_count; r++)
    for (uint at = r->start; at < r->end && (r->rights & PMAP_WRITE); at += PAGE)
      __asm__ volatile("lock orb $0, (%0)" : : "r"(at) : "cc", "memory");
}

// A pipe carries signals between processes, one byte each.
static inline void
post(int fd)
{
  EQUAL(write(fd, ".", 1), 1);
}

static inline void
await(int fd)
{
  char byte;
  EQUAL(read(fd, &byte, 1), 1);
}

static inline void
close_both(const int *ends)
{
  EQUAL(close(ends[0]), 0);
  EQUAL(close(ends[1]), 0);
}

// Reads until every writer has gone, and returns how many bytes came.
static inline int
drain(int fd)
{
  char byte;
  int count = 0;
  while (read(fd, &byte, 1) == 1)
    count++;
  return count;
}

// Returns once every other process has closed the pipe with close_both, and its page is free.
static inline void
await_close(const int *ends)
{
  EQUAL(close(ends[1]), 0);
  drain(ends[0]);
  EQUAL(close(ends[0]), 0);
}

// Ends a child that has done all it should.
static inline __attribute__((noreturn)) void
finish(void)
{
  post(0);
  exit();
}

// Children that report to one parent.
struct crew {
  int reports[2];
  int size;
};

static inline void
crew_open(struct crew *crew)
{
  EQUAL(pipe(crew->reports), 0);
  crew->size = 0;
}

// Like fork. The child is to end with finish().
static inline int
crew_fork(struct crew *crew)
{
  int pid = fork();
  if (pid > 0)
    crew->size++;
  if (pid == 0) {
    close(0);
    EQUAL(dup(crew->reports[1]), 0);
    close_both(crew->reports);
  }
  return pid;
}

// Opens a crew and forks its first member, which must succeed.
static inline int
crew_start(struct crew *crew)
{
  crew_open(crew);
  int pid = crew_fork(crew);
  CHECK(pid >= 0);
  return pid;
}

// Waits for the whole crew, and returns how many of them finished.
static inline int
crew_wait(struct crew *crew)
{
  close(crew->reports[1]);
  int finished = drain(crew->reports[0]);
  close(crew->reports[0]);
  for (int i = 0; i < crew->size; i++)
    CHECK(wait() > 0);
  return finished;
}

static inline void
crew_join(struct crew *crew)
{
  EQUAL(crew_wait(crew), crew->size);
}

static inline void
in_child(void (*body)(void))
{
  struct crew crew;
  if (crew_start(&crew) == 0) {
    body();
    finish();
  }
  crew_join(&crew);
}

// Runs an act that must be fatal in a child, and returns the child's pid.
static inline int
die_in_child(void (*act)(uint), uint operand)
{
  struct crew crew;
  int pid = crew_start(&crew);
  if (pid == 0) {
    act(operand);
    finish();
  }
  int survivors = crew_wait(&crew);
  EQUAL(survivors, 0);
  return pid;
}

// The act must end in a page fault at `address`, which the kernel must call by this name.
static inline void
faults(void (*act)(uint), uint address, const char *name)
{
  int pid = die_in_child(act, address);
  printf(1, "expected: pid %d trap %d, %s at 0x%x\n", pid, T_PGFLT, name, address);
}

// Runs one case in a process of its own, which must give back every page. It starts once the
// parent has taken its own faults, so that nothing else changes the count of free pages.
static inline void
run(void (*body)(void), const char *name)
{
  printf(1, "case %s\n", name);
  int before = spare_pages(), settled[2];
  struct crew crew;
  EQUAL(pipe(settled), 0);
  if (crew_start(&crew) == 0) {
    await_close(settled);
    body();
    finish();
  }
  touch_writable_pages();
  close_both(settled);
  crew_join(&crew);
  equal(spare_pages(), before, name, "the count of spare pages");
}

// For a program that execs itself. Named "finish", it does that. An exec that ought to have been
// refused passes any name but that one and "tester", and so fails here.
static inline void
take_role(int argc, char **argv)
{
  if (argc > 0 && strcmp(argv[0], "finish") == 0)
    finish();
  int started_by_the_shell = argc == 1 && strcmp(argv[0], "tester") == 0;
  CHECK(started_by_the_shell);
}

static inline __attribute__((noreturn)) void
pass(void)
{
  printf(1, "TEST PASSED\n");
  exit();
}
