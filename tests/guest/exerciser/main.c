// The system-call exerciser: `tester SEED CALLS`.
//
// This process is the supervisor. In each round it starts keepers, each of which keeps one worker
// alive, and it kills any worker that blocks. After the round every page must be back. Every other
// round is played with little memory to spare, unless the kernel overcommits: that could end any of
// these processes.
//
// The seed fixes the random numbers of the nth worker. How the workers interleave is up to the
// machine, so a failure may take a few runs to come back.
// Boot with FSBLOCKS=800 FSINODES=64
#include "../disk_room.h"
#include "../out_of_memory.h"
#include "worker.h"

enum { KEEPERS = 6, LONGEST_ROUND = 20000, FEW_PAGES = 400 };
enum { PATIENCE = 3000 }; // ticks without progress that count as a hang

// Workers inherit no descriptor, so they cannot reach the console.
static void
keep(int start)
{
  await(start);
  for (int fd = 0; fd < NOFILE; fd++)
    close(fd);
  while (board->calls < board->goal) {
    int pid = fork();
    if (pid == 0)
      work();
    if (pid < 0)
      sleep(1);
    else
      wait();
  }
  count(&board->keepers_done);
  exit();
}

// Sleeps for a tick, then kills each worker that has stayed in one call all that time.
static void
watch(int deadline)
{
  int before[NPROC];
  for (int i = 0; i < NPROC; i++)
    before[i] = board->tickets[i];
  sleep(1);
  for (int i = 0; i < NPROC; i++)
    if (before[i] && __sync_bool_compare_and_swap(&board->tickets[i], before[i], 0))
      board->rescues += kill(before[i] >> 8) == 0;

  if (board->complaint.what) {
    printf(1, "TEST FAILED: %s: %s, %d\n", board->complaint.what, menu[board->complaint.call].name,
           board->complaint.result);
    exit();
  }
  if (uptime() > deadline) {
    printf(1, "TEST FAILED: stuck after %d calls, with %d keepers done and %d pages spare\n",
           board->calls, board->keepers_done, spare_pages());
    exit();
  }
}

static void
play_round(int calls)
{
  int start[2], spare = spare_pages(), sharers = shmem_count(BOARD_PAGE);
  board->goal = board->calls + calls;
  board->keepers_done = 0;
  EQUAL(pipe(start), 0);
  for (int i = 0; i < KEEPERS; i++) {
    int pid = fork();
    CHECK(pid >= 0);
    if (pid == 0)
      keep(start[0]);
    board->last_protected_pid = pid;
  }
  for (int i = 0; i < KEEPERS; i++)
    post(start[1]);
  close_both(start);

  int deadline = 0;
  for (int seen = -1; board->keepers_done < KEEPERS; watch(deadline))
    if (seen != board->calls) {
      seen = board->calls;
      deadline = uptime() + PATIENCE;
    }
  for (int i = 0; i < KEEPERS; i++)
    CHECK(wait() > 0);

  // Orphans are still on their way out, through init.
  while (spare_pages() != spare)
    watch(deadline);
  for (int page = 0; page < SHARED_PAGES; page++)
    EQUAL(shmem_count(page), page == BOARD_PAGE ? sharers : 0);
}

static void
play_round_with_little_memory(int calls)
{
  struct reservers reservers;
  char *end = sbrk(0);
  reserve_all_but(&reservers, FEW_PAGES);
  grow_to((uint)end);
  play_round(calls);
  release_reservers(&reservers);
  crew_join(&reservers.crew);
}

// Removes the playground, and whatever a torn path made beside it: all that is newer than the
// system's own files. It moves down and up instead of recursing, so depth is no object.
static void
tidy(void)
{
  struct stat playground;
  EQUAL(stat(PLAYGROUND, &playground), 0);
  for (int depth = 0; depth >= 0;) {
    struct dirent entry;
    char name[DIRSIZ + 1], *not_empty = 0;
    int fd = must_open(".", O_RDONLY);
    name[DIRSIZ] = 0;
    while (!not_empty && read(fd, &entry, sizeof(entry)) == sizeof(entry)) {
      memmove(name, entry.name, DIRSIZ);
      if (entry.inum >= playground.ino && strcmp(name, ".") != 0 && strcmp(name, "..") != 0 &&
          unlink(name) < 0)
        not_empty = name;
    }
    close(fd);
    EQUAL(chdir(not_empty ? not_empty : ".."), 0);
    depth += not_empty ? 1 : -1;
  }
}

// A call that never worked, or was never refused, was not really exercised.
static void
report(void)
{
  for (int call = 0; call <= LAST_CALL; call++) {
    printf(1, "%s: %d worked, %d refused\n", menu[call].name, board->worked[call],
           board->refused[call]);
    int always_works = call == SYS_exit || call == SYS_getpid || call == SYS_uptime;
    int seldom_fails = call == SYS_fork || call == SYS_sleep || call == SYS_log_faults;
    CHECK(call == 0 || board->worked[call] > 0);
    CHECK(always_works || seldom_fails || board->refused[call] > 0);
  }
  printf(1, "made %d calls and %d forbidden acts in %d workers; %d were killed for blocking\n",
         board->calls, board->forbidden_acts, board->workers, board->rescues);
}

int
main(int argc, char **argv)
{
  // A worker's exec may pass any arguments, so only the board tells the two apart.
  if (shmem_access(BOARD_PAGE) && board->goal > 0) {
    tally(SYS_exec, 1);
    work();
  }
  CHECK(argc == 3);
  board->seed = (uint)atoi(argv[1]);
  touch_writable_pages();
  int calls = atoi(argv[2]), spare = spare_pages();
  grow(PAGE);
  int overcommits = spare_pages() == spare;
  grow(-PAGE);
  int round_calls = calls / 2 < LONGEST_ROUND ? calls / 2 : LONGEST_ROUND;

  struct disk_room room;
  measure_disk(&room);
  for (int round = 0; board->calls < calls; round++) {
    EQUAL(mkdir(PLAYGROUND), 0);
    (round % 2 && !overcommits ? play_round_with_little_memory : play_round)(round_calls);
    EQUAL(spare_pages(), spare);
    tidy();
  }
  check_disk_room(&room);
  report();
  printf(1, "overcommit: %d\n", overcommits);
  memset((void *)board, 0, sizeof(*board));
  pass();
}
