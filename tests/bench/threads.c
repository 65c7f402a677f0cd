// The cost of making a thread, and of passing control to one.
#include "bench.h"
#include "thread.h"

static char stack[PAGE] __attribute__((aligned(PAGE)));
static lock_t lock;
static cond_t changed;
static enum { OURS, THEIRS, OVER } turn;

static void
start(void (*body)(void *))
{
  if (clone(body, 0, stack) < 0)
    die("clone");
}

static void
collect(void)
{
  void *unused;
  if (join(&unused) < 0)
    die("join");
}

static void
quit(void *unused)
{
  (void)unused;
  exit();
}

static void
thread(void)
{
  start(quit);
  collect();
}

static void
answer(void *unused)
{
  for (lock_acquire(&lock); turn != OVER; cv_wait(&changed, &lock)) {
    if (turn == THEIRS) {
      turn = OURS;
      cv_signal(&changed);
    }
  }
  lock_release(&lock);
  quit(unused);
}

// To the other thread and back.
static void
handoff(void)
{
  lock_acquire(&lock);
  turn = THEIRS;
  cv_signal(&changed);
  while (turn == THEIRS)
    cv_wait(&changed, &lock);
  lock_release(&lock);
}

int
main(void)
{
  measure("thread", thread);
  start(answer);
  measure("handoff", handoff);
  lock_acquire(&lock);
  turn = OVER;
  cv_signal(&changed);
  lock_release(&lock);
  collect();
  finish();
}
