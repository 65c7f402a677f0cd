// What the grading programs share. The grader inlines this file, since it may only overwrite
// tester.c and echo.c. Everything here must build on any course tree, with an old gcc and -Werror,
// and without the shared-page calls: the first three tests earn their points alone.
#pragma once

#include "types.h"
#include "stat.h"
#include "user.h"
#include "fcntl.h"

#define PAGE_BYTES 0x1000
#define USER_END 0xA0000
#define SHARED_PAGES 4

// Where a process's first, second, ... shared page must appear, counting from 0.
#define SLOT(n) (USER_END - ((n) + 1) * PAGE_BYTES)

#define NO_RETURN __attribute__((noreturn))
#define EXPECT(actual, wanted) expect_equal((int)(actual), (int)(wanted), #actual, __LINE__)

static inline NO_RETURN void
end_with_pass(void)
{
  printf(1, "TEST PASSED\n");
  exit();
}

// The grader takes the first verdict, so a child's failure counts as much as its parent's.
static inline NO_RETURN void
end_with_failure(char *reason)
{
  printf(1, "TEST FAILED: %s\n", reason);
  exit();
}

static inline void
expect_equal(int actual, int wanted, char *expression, int line)
{
  if (actual == wanted)
    return;
  printf(1, "TEST FAILED: %s is ", expression);
  printf(1, actual < PAGE_BYTES ? "%d" : "0x%x", actual);
  printf(1, wanted < PAGE_BYTES ? ", not %d" : ", not 0x%x", wanted);
  printf(1, " (line %d)\n", line);
  exit();
}

// ---- A parent and one child, in lockstep ----

// Pipes to the other process. A child has them as descriptors 0 and 2, so that a program that it
// execs finds them too.
static int from_peer = 0, to_peer = 2;
static int child_pid;

// Forks, and is true in the child.
static inline int
start_child(void)
{
  int down[2], up[2];
  EXPECT(pipe(down), 0);
  EXPECT(pipe(up), 0);
  child_pid = fork();
  if (child_pid < 0)
    end_with_failure("fork failed");
  if (child_pid == 0) {
    close(0);
    close(2);
  }
  from_peer = dup(child_pid == 0 ? down[0] : up[0]);
  to_peer = dup(child_pid == 0 ? up[1] : down[1]);
  close(down[0]);
  close(down[1]);
  close(up[0]);
  close(up[1]);
  return child_pid == 0;
}

static inline void
signal_peer(void)
{
  EXPECT(write(to_peer, "!", 1), 1);
}

static inline void
await_peer(void)
{
  char byte;
  if (read(from_peer, &byte, 1) != 1)
    end_with_failure("the other process died early");
}

// Lets the other process take its next step, and waits until it has.
static inline void
take_turns(void)
{
  signal_peer();
  await_peer();
}

static inline NO_RETURN void
end_child(void)
{
  signal_peer();
  exit();
}

// Fails unless the child got as far as end_child or announce_fault.
static inline void
reap_child(void)
{
  await_peer();
  EXPECT(wait(), child_pid);
  close(from_peer);
  close(to_peer);
}

static inline void
exec_program(char *name, char *argument)
{
  char *argv[3];
  argv[0] = name;
  argv[1] = argument;
  argv[2] = 0;
  exec(name, argv);
  end_with_failure("exec failed");
}

// ---- Accesses that must kill a child ----

// The grader pairs each of these lines with the kernel's trap line, and allows no other trap.
static inline void
announce_fault(uint address)
{
  printf(1, "pid %d must fault at 0x%x\n", getpid(), address);
  signal_peer();
}

static inline NO_RETURN void
die_reading(uint address)
{
  announce_fault(address);
  (void)*(volatile char *)address; // NOLINT(*NullDereference): that is the test
  end_with_failure("the process survived the read");
}

// ---- Page contents ----

// Every word differs, within a page and between tags.
static inline void
fill_page(void *page, int tag)
{
  int i;
  for (i = 0; i < PAGE_BYTES / 4; i++)
    ((int *)page)[i] = (tag + 1) << 16 | i;
}

static inline int
page_holds(void *page, int tag)
{
  int i;
  for (i = 0; i < PAGE_BYTES / 4; i++)
    if (((int *)page)[i] != ((tag + 1) << 16 | i))
      return 0;
  return 1;
}

static inline void
move_break_to(int end)
{
  char *old = sbrk(0);
  EXPECT(sbrk(end - (int)old), old);
  EXPECT(sbrk(0), end);
}
