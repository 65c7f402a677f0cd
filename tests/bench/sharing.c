// Passes 1 MiB from a child's buffer to its parent's, 16 KiB at a time: through a pipe, and through
// the four shared pages if the tree has them (HAS_SHARED_PAGES).
#include "bench.h"

enum { TOTAL = 1024 * 1024, PART = 4 * PAGE, FEW_ROUNDS = 4 };

static char *buffer;
static int forth[2], back[2];

// Marks the end of each part, so that the receiver can tell that it has the right one.
static void
mark(int part)
{
  buffer[PART - 1] = (char)part;
}

static void
expect_mark(int part)
{
  if (buffer[PART - 1] != (char)part)
    die("wrong bytes");
}

static void
send_by_pipe(void)
{
  for (int part = 1; part <= TOTAL / PART; part++) {
    mark(part);
    write(forth[1], buffer, PART);
  }
}

static void
pass_by_pipe(void)
{
  start_child(send_by_pipe);
  for (int part = 1; part <= TOTAL / PART; part++) {
    for (int done = 0, count; done < PART; done += count)
      if ((count = read(forth[0], buffer + done, PART - done)) <= 0)
        die("read");
    expect_mark(part);
  }
  wait();
}

#ifdef HAS_SHARED_PAGES
static char *window;

static void
copy_part(void *to, const void *from)
{
  uint words = PART / 4;
  __asm__ volatile("rep movsl" : "+D"(to), "+S"(from), "+c"(words) : : "memory");
}

// One byte through a pipe says "full", and one back says "empty".
static void
send_by_pages(void)
{
  char token = 0;
  for (int part = 1; part <= TOTAL / PART; part++) {
    mark(part);
    copy_part(window, buffer);
    write(forth[1], &token, 1);
    read(back[0], &token, 1);
  }
}

static void
pass_by_pages(void)
{
  char token;
  start_child(send_by_pages);
  for (int part = 1; part <= TOTAL / PART; part++) {
    read(forth[0], &token, 1);
    copy_part(buffer, window);
    write(back[1], &token, 1);
    expect_mark(part);
  }
  wait();
}

// Only a process's first call maps anything, so each round needs a new one.
static void
time_first_access(void)
{
  shmem_count(0); // takes the fault on the child's stack
  uint start = ticks();
  void *page = shmem_access(0);
  uint cost = ticks() - start;
  if (!page)
    die("shmem_access");
  write(forth[1], &cost, sizeof cost);
}

static uint
first_access(void)
{
  uint cost;
  in_child(time_first_access);
  read(forth[0], &cost, sizeof cost);
  return cost;
}
#endif

int
main(void)
{
  buffer = sbrk(PART);
  if (buffer == (char *)-1 || pipe(forth) < 0 || pipe(back) < 0)
    die("set-up");
  report("pass_1m_pipe", cost_of(FEW_ROUNDS, pass_by_pipe));
#ifdef HAS_SHARED_PAGES
  uint access = least_of(ROUNDS, first_access);
  for (int number = 0; number < 4; number++)
    window = shmem_access(number);
  report("pass_1m_shared", cost_of(FEW_ROUNDS, pass_by_pages));
  report("shmem_access", access);
#endif
  finish();
}
