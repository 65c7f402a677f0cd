// A string whose terminator comes and goes on another CPU is taken whole or refused.
//
// The string ends at the last byte below USERTOP. A kernel that finds the terminator and then
// reads the string again sometimes runs on, and the first DIRSIZ bytes then name the decoy.
#include "../files.h"
#include "../memory.h"

#define NAME "thirteen-long"
#define DECOY NAME "x"

enum { PATIENCE = 6000 }; // ticks

static char *const racing = (char *)USERTOP - sizeof(NAME);

static int
start_rewriting(struct crew *crew)
{
  share(0);
  strcpy(racing, NAME);
  int pid = crew_start(crew);
  if (pid == 0)
    for (volatile char *last = (char *)USERTOP - 1;;)
      *last ^= 'x';
  return pid;
}

// A busy host may run the two CPUs by turns. So the attempts go on until the outcome has changed
// often enough to show that the rewriter was at work in between.
static void
race(int (*attempt)(void), int attempts, int changes)
{
  struct crew crew;
  int rewriter = start_rewriting(&crew);
  int deadline = uptime() + PATIENCE;
  for (int last = attempt(); attempts > 0 || changes > 0; attempts--) {
    int outcome = attempt();
    changes -= outcome != last;
    last = outcome;
    CHECK(uptime() < deadline);
  }
  EQUAL(kill(rewriter), 0);
  EQUAL(crew_wait(&crew), 0);
}

static int
try_open(void)
{
  char contents = 0;
  int fd = open(racing, O_RDONLY);
  if (fd < 0)
    return 0;
  EQUAL(read(fd, &contents, 1), 1);
  EQUAL(contents, 'N');
  close(fd);
  return 1;
}

static int
try_exec(void)
{
  struct crew crew;
  if (crew_start(&crew) == 0) {
    char *argv[] = {"compare", racing, 0};
    EQUAL(exec("tester", argv), -1);
    post(0);
    finish();
  }
  int reports = crew_wait(&crew);
  CHECK(reports == 1 || reports == 2);
  return reports == 1;
}

static void
as_a_path(void)
{
  race(try_open, 5000, 150);
}

static void
as_an_argument(void)
{
  race(try_exec, 50, 10);
}

int
main(int argc, char **argv)
{
  if (argc == 2) {
    EQUAL(strcmp(argv[1], NAME), 0);
    finish();
  }
  make_file(NAME, "N", 1);
  make_file(DECOY, "D", 1);
  RUN(as_a_path);
  RUN(as_an_argument);
  pass();
}
