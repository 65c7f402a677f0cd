// The exerciser's kills inside the user library: `tester SEED KILLS`.
//
// In each round some workers use a lock, a condition, fork and threads of their own, and one of
// them is killed at a random moment. The others must then finish, unless it died holding the lock,
// and every stack must come back. One more thread, which is never killed, uses malloc throughout.
#include "../threading.h"
#include "highcalls.h"
#include "random.h"

enum { WORKERS = 4, PATIENCE = 3000, HOLDING_TICKS = 5 };

static lock_t lock;
static cond_t refilled;
static volatile int tokens, steps, finished, is_round_over, is_all_over;

static void
spin(int most)
{
  for (volatile int left = below(most); left > 0; left--)
    continue;
}

static void
quit(void *unused)
{
  (void)unused;
  exit();
}

// Nothing but a signal ends the wait, and each token gets just one.
static void
take_a_token(void)
{
  lock_acquire(&lock);
  while (tokens == 0)
    cv_wait(&refilled, &lock);
  tokens--;
  lock_release(&lock);
}

static void
add_a_token(void)
{
  lock_acquire(&lock);
  tokens++;
  cv_signal(&refilled);
  lock_release(&lock);
}

static void
fork_a_user_of_malloc(void)
{
  int pid = fork();
  if (pid == 0) {
    free(malloc(10));
    exit();
  }
  CHECK(pid < 0 || wait() == pid);
}

static void
make_and_join_a_thread(void)
{
  int pid = thread_create(quit, 0);
  CHECK(pid < 0 || thread_join() == pid);
}

static void
hold_the_lock_briefly(void)
{
  lock_acquire(&lock);
  spin(50);
  lock_release(&lock);
  spin(100);
}

static void (*const acts[])(void) = {hold_the_lock_briefly, take_a_token, fork_a_user_of_malloc,
                                     make_and_join_a_thread};

// Most rounds keep to one act. In a mixture, nearly all the time goes to the slowest.
static void
work(void *act)
{
  while (!is_round_over) {
    acts[(int)act < COUNT(acts) ? (int)act : below(COUNT(acts))]();
    __sync_fetch_and_add(&steps, 1);
  }
  __sync_fetch_and_add(&finished, 1);
  exit();
}

// It adds a token only when all have been taken, so one lost signal stops the workers for good.
static void
supply_tokens(void *unused)
{
  while (finished < WORKERS - 1) {
    if (tokens == 0)
      add_a_token();
    else if (one_in(2000))
      sleep(1);
  }
  quit(unused);
}

static void
use_malloc(void *unused)
{
  for (; !is_all_over; sleep(1))
    for (int i = 0; i < 50; i++)
      free(malloc(1 + below(PAGE)));
  quit(unused);
}

// Says whether the survivors finished. If they stop with the lock held, the victim died holding it.
static int
await_survivors(void)
{
  for (int ticks = 0, held = 0; finished < WORKERS - 1; ticks++) {
    int before = steps;
    sleep(1);
    held = lock.state != LOCK_FREE && steps == before ? held + 1 : 0;
    if (held == HOLDING_TICKS)
      return 0;
    int nobody_is_stranded = ticks < PATIENCE;
    CHECK(nobody_is_stranded);
  }
  return 1;
}

// Says whether the round ran to its end.
static int
play_round(void)
{
  int pids[WORKERS + 1], act = below(COUNT(acts) + 1);
  lock_init(&lock);
  tokens = finished = is_round_over = 0;
  for (int i = 0; i <= WORKERS; i++)
    pids[i] = start(i < WORKERS ? work : supply_tokens, (void *)act);
  sleep(1);
  spin(20000);
  EQUAL(kill(pids[0]), 0);
  EQUAL(thread_join(), pids[0]);
  is_round_over = 1;

  int has_ended = await_survivors();
  for (int i = 1; i <= WORKERS; i++)
    EQUAL(kill(pids[i]), 0);
  for (int i = 1; i <= WORKERS; i++)
    CHECK(thread_join() > 0);
  return has_ended;
}

static void
play(int rounds)
{
  int allocator = start(use_malloc, 0), whole_rounds = 0;
  for (int round = 0; round < rounds; round++)
    whole_rounds += play_round();
  is_all_over = 1;
  EQUAL(thread_join(), allocator);
  struct pmap_region stack;
  for (int ticks = 0; pmap_region(0, heap_end() + PAGE, &stack) == 0; ticks++)
    CHECK(ticks < PATIENCE && sleep(1) == 0);
  printf(1, "%d of %d victims did not hold the lock\n", whole_rounds, rounds);
}

int
main(int argc, char **argv)
{
  CHECK(argc == 3);
  random_state = (uint)atoi(argv[1]);
  touch_writable_pages();
  int spare = spare_pages();
  struct crew crew;
  if (crew_start(&crew) == 0) {
    play(atoi(argv[2]));
    finish();
  }
  crew_join(&crew);
  await_spare_pages(spare);
  pass();
}
