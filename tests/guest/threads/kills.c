// A thread that is killed inside the library strands nobody. To stop a thread between two of the
// library's instructions, these cases make its first steps by hand.
#include "../threading.h"
#include "highcalls.h"

// The library's way into any system call.
int __call(int number, ...); // NOLINT(bugprone-reserved-identifier)

static lock_t lock;
static cond_t condition;
static volatile int arrivals, successes;

// Starts a thread, and gives it time to fall asleep.
static int
start_sleeper(void (*body)(void *))
{
  int wanted = arrivals + 1, pid = start(body, 0);
  await_count(&arrivals, wanted);
  sleep(3);
  return pid;
}

static void
end(int pid)
{
  EQUAL(kill(pid), 0);
  CHECK(thread_join() > 0);
}

static void
await_success(void)
{
  await_count(&successes, 1);
  while (thread_join() > 0)
    continue;
}

static void
take_the_lock(void *unused)
{
  (void)unused;
  arrivals++;
  lock_acquire(&lock);
  successes++;
  lock_release(&lock);
  exit();
}

static void
free_the_lock_and_stop(void *unused)
{
  (void)unused;
  lock.state = LOCK_FREE;
  arrivals++;
  sleep(MOST);
}

static void
a_releaser_is_killed_before_it_wakes_anyone(void)
{
  lock_acquire(&lock);
  start_sleeper(take_the_lock);
  end(start_sleeper(free_the_lock_and_stop));
  await_success();
}

static void
be_woken_and_stop(void *unused)
{
  (void)unused;
  lock.state = LOCK_WANTED;
  arrivals++;
  __call(HIGH_await_lock, &lock);
  arrivals++;
  sleep(MOST);
}

// Meanwhile a third thread takes the lock, and sees no sign that anyone wants it.
static void
a_woken_waiter_is_killed_before_it_takes_the_lock(void)
{
  lock_acquire(&lock);
  int victim = start_sleeper(be_woken_and_stop);
  start_sleeper(take_the_lock);
  lock_release(&lock);
  await_count(&arrivals, 3);
  lock_acquire(&lock);
  end(victim);
  sleep(3);
  EQUAL(successes, 0);
  lock_release(&lock);
  await_success();
}

static void
wait_for_a_signal(void *unused)
{
  (void)unused;
  lock_acquire(&lock);
  arrivals++;
  cv_wait(&condition, &lock);
  CHECK(lock.state != LOCK_FREE);
  successes++;
  lock_release(&lock);
  exit();
}

static void
a_signalled_waiter_is_killed_before_it_has_the_lock_again(void)
{
  int victim = start_sleeper(wait_for_a_signal);
  start_sleeper(wait_for_a_signal);
  lock_acquire(&lock);
  cv_signal(&condition);
  sleep(3);
  end(victim);
  lock_release(&lock);
  await_success();
}

static void
a_kill_signals_no_condition(void)
{
  int victim = start_sleeper(wait_for_a_signal);
  start_sleeper(wait_for_a_signal);
  end(victim);
  sleep(3);
  EQUAL(successes, 0);
  cv_signal(&condition);
  await_success();
}

static void
wait_as_an_older_library_does(void *unused)
{
  (void)unused;
  lock_acquire(&lock);
  condition.waiters++;
  arrivals++;
  EQUAL(__call(HIGH_await_signal, &condition, &lock), 0);
  EQUAL(lock.state, LOCK_FREE);
  successes++;
  exit();
}

static void
the_older_call_returns_without_the_lock(void)
{
  start_sleeper(wait_as_an_older_library_does);
  lock_acquire(&lock);
  lock_release(&lock);
  cv_signal(&condition);
  await_success();
}

// The kill is seen as the fork begins, or as it ends.
static void
fork_for_ever(void *unused)
{
  (void)unused;
  for (arrivals++;; wait())
    if (fork() == 0)
      exit();
}

static void
allocate_once(void *unused)
{
  (void)unused;
  free(malloc(10));
  successes++;
  exit();
}

static void
a_thread_is_killed_in_fork(void)
{
  int spare = spare_pages();
  struct crew crew;
  if (crew_start(&crew) == 0) {
    for (int round = 1; round <= 20; round++) {
      end(start_sleeper(fork_for_ever));
      start(allocate_once, 0);
      await_count(&successes, round);
      CHECK(thread_join() > 0);
    }
    finish();
  }
  crew_join(&crew);
  await_spare_pages(spare);
}

int
main(void)
{
  RUN(a_releaser_is_killed_before_it_wakes_anyone);
  RUN(a_woken_waiter_is_killed_before_it_takes_the_lock);
  RUN(a_signalled_waiter_is_killed_before_it_has_the_lock_again);
  RUN(a_kill_signals_no_condition);
  RUN(the_older_call_returns_without_the_lock);
  RUN(a_thread_is_killed_in_fork);
  pass();
}
