// A full kernel table, or full memory, gives -1. The same room is there the next time.
#include "../disk_room.h"
#include "../out_of_memory.h"

enum { OTHER_PROCESSES = 4 }; // init, the shell, main and the case
enum { STANDARD_DESCRIPTORS = 3 };

static void
processes(void)
{
  for (int round = 0; round < 2; round++) {
    int release[2], pid;
    struct crew crew;
    EQUAL(pipe(release), 0);
    crew_open(&crew);
    while ((pid = crew_fork(&crew)) > 0)
      continue;
    if (pid == 0) {
      close(release[1]);
      drain(release[0]);
      finish();
    }
    EQUAL(crew.size, NPROC - OTHER_PROCESSES);
    share(0);
    int spare = spare_pages();
    EQUAL(fork(), -1);
    EQUAL(spare_pages(), spare);
    EQUAL(shmem_count(0), round == 0 ? 1 : 1 + crew.size);
    close_both(release);
    crew_join(&crew);
    EQUAL(wait(), -1);
  }
}

// pipe needs two descriptors, and must not keep one.
static void
descriptors(void)
{
  int ends[2], spare = spare_pages();
  for (int fd = STANDARD_DESCRIPTORS; fd < NOFILE; fd++)
    EQUAL(dup(1), fd);
  for (int i = 0; i < 2 * NFILE; i++) {
    EQUAL(dup(1), -1);
    EQUAL(open("/", O_RDONLY), -1);
    EQUAL(pipe(ends), -1);
    EQUAL(close(NOFILE - 1), 0);
    EQUAL(pipe(ends), -1);
    EQUAL(open("/", O_RDONLY), NOFILE - 1);
  }
  EQUAL(open("unborn", O_CREATE | O_RDWR), -1);
  EQUAL(spare_pages(), spare);
  EQUAL(close(NOFILE - 1), 0);
  CHECK(!exists("unborn"));
}

// Children that keep files open until they are released.
struct holders {
  struct crew crew;
  int release[2], opened[2];
};

// Opens name_of(0), name_of(1) and so on, until one is refused, and returns how many were not.
static int
hold_all(struct holders *holders, char *(*name_of)(int))
{
  enum { EACH = 8 };
  crew_open(&holders->crew);
  EQUAL(pipe(holders->release), 0);
  EQUAL(pipe(holders->opened), 0);
  int total = 0;
  for (int count = EACH; count == EACH; total += count) {
    int pid = crew_fork(&holders->crew);
    CHECK(pid >= 0);
    if (pid == 0) {
      close(holders->release[1]);
      close(holders->opened[0]);
      for (count = 0; count < EACH && open(name_of(total + count), O_RDONLY) >= 0;)
        count++;
      EQUAL(write(holders->opened[1], &count, sizeof(count)), sizeof(count));
      drain(holders->release[0]);
      finish();
    }
    EQUAL(read(holders->opened[0], &count, sizeof(count)), sizeof(count));
  }
  return total;
}

static void
let_go(struct holders *holders)
{
  close_both(holders->release);
  close_both(holders->opened);
  crew_join(&holders->crew);
}

static char *
the_root(int number)
{
  (void)number;
  return "/";
}

static void
open_files(void)
{
  struct holders holders;
  int ends[2];
  int held = hold_all(&holders, the_root);
  CHECK(held > NFILE - NOFILE && held < NFILE);
  int spare = spare_pages(), unused = next_descriptor();
  EQUAL(open("/", O_RDONLY), -1);
  EQUAL(open("unborn", O_CREATE | O_RDWR), -1);
  EQUAL(pipe(ends), -1);

  // Only this process has that end, so one entry is now free. pipe needs two, and keeps neither.
  close(holders.opened[0]);
  EQUAL(pipe(ends), -1);
  EQUAL(open("/", O_RDONLY), holders.opened[0]);
  EQUAL(spare_pages(), spare);
  EQUAL(next_descriptor(), unused);
  let_go(&holders);

  CHECK(!exists("unborn"));
  EQUAL(hold_all(&holders, the_root), held);
  let_go(&holders);
}

static void
inodes_in_memory(void)
{
  struct holders holders;
  char *argv[] = {"wrong", 0};
  EQUAL(mkdir("folder"), 0);
  for (int i = 0; i <= NINODE; i++)
    make_file(numbered(i), "x", 1);
  int held = hold_all(&holders, numbered);
  CHECK(held > NINODE - 5 && held < NINODE);

  EQUAL(open(numbered(NINODE), O_RDONLY), -1);
  EQUAL(open(numbered(NINODE), O_CREATE | O_RDWR), -1);
  EQUAL(open("new", O_CREATE | O_RDWR), -1);
  EQUAL(open("folder/new", O_CREATE | O_RDWR), -1);
  EQUAL(mkdir("new"), -1);
  EQUAL(mkdir("folder"), -1);
  EQUAL(mknod("new", 1, 1), -1);
  EQUAL(chdir("folder"), -1);
  EQUAL(link(numbered(NINODE), "new"), -1);
  EQUAL(link(numbered(0), "folder"), -1);
  EQUAL(unlink(numbered(NINODE)), -1);
  EQUAL(exec("/tester", argv), -1);
  CHECK(exists(numbered(0)));
  let_go(&holders);

  CHECK(!exists("new"));
  EQUAL(hold_all(&holders, numbered), held);
  let_go(&holders);
  remove_numbered(NINODE + 1);
  EQUAL(unlink("folder"), 0);
  CHECK(!exists("folder") && !exists(numbered(NINODE)));
}

// Files need no page, so they work on a full machine.
static void
memory(void)
{
  struct reservers reservers;
  char got[4];
  reserve_all_but(&reservers, 0);
  EQUAL(malloc(1), 0);
  EQUAL(fork(), -1);
  make_file("note", "full", 4);
  EQUAL(read(must_open("note", O_RDONLY), got, 4), 4);
  CHECK(same_bytes(got, "full", 4));
  EQUAL(unlink("note"), 0);
  release_reservers(&reservers);
  crew_join(&reservers.crew);
  CHECK(malloc(1) != 0);
  in_child(touch_everything);
}

int
main(int argc, char **argv)
{
  take_role(argc, argv);
  RUN(processes);
  RUN(descriptors);
  RUN(open_files);
  RUN(inodes_in_memory);
  RUN(memory);
  pass();
}
