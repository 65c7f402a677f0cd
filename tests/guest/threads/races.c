// Threads that use one address space at the same moment.
// Boot with CPUS=2
#include "../files.h"
#include "../threading.h"

enum { PAGES = 60, ROUNDS = 8 };

static char *pages;
static volatile int reached[2], has_returned, late_uses;

// The two keep in step, and each writes a byte of its own to each page.
static void
mark_pages(void *number)
{
  int me = (int)number;
  for (int page = 0; page < PAGES; page++) {
    for (reached[me] = page + 1; reached[!me] <= page;)
      __builtin_ia32_pause();
    pages[page * PAGE + me]++;
  }
  exit();
}

static void
mark_together(int times)
{
  reached[0] = reached[1] = 0;
  together(2, mark_pages);
  for (int page = 0; page < PAGES; page++)
    CHECK(all_are(pages + page * PAGE, 2, (char)times));
}

static void
faults_on_one_page_lose_no_write(void)
{
  int gate[2];
  pages = grow(PAGES * PAGE);
  mark_together(1);
  EQUAL(pipe(gate), 0);
  struct crew crew;
  if (crew_start(&crew) == 0) {
    await_close(gate);
    for (int page = 0; page < PAGES; page++)
      CHECK(all_are(pages + page * PAGE, 2, 1));
    finish();
  }
  mark_together(2);
  close_both(gate);
  crew_join(&crew);
}

static void
grow_often(void *unused)
{
  (void)unused;
  for (int i = 0; i < 500; i++)
    __sync_fetch_and_add(grow(100), 1);
  exit();
}

static void
each_growth_gets_its_own_bytes(void)
{
  char *start = sbrk(0);
  together(4, grow_often);
  EQUAL(heap_end() - (uint)start, 4 * 500 * 100);
  for (char *at = start; at < (char *)heap_end(); at += 100)
    EQUAL(*at, 1);
}

static char *names[] = {"a", "b", "c"};

static void
open_own_file(void *number)
{
  for (int i = 0; i < 1500; i++) {
    char first, *name = names[(int)number];
    int fd = must_open(name, O_RDONLY);
    CHECK(read(fd, &first, 1) == 1 && first == *name && close(fd) == 0);
  }
  exit();
}

static void
each_has_its_own_strings(void)
{
  for (int i = 0; i < COUNT(names); i++)
    make_file(names[i], names[i], 1);
  together(COUNT(names), open_own_file);
  for (int i = 0; i < COUNT(names); i++)
    EQUAL(unlink(names[i]), 0);
}

// Counts in a word until a fault ends it. `reached[0]` follows each write that worked.
static void
keep_writing(void *word)
{
  for (int count = 1; !late_uses; count++) {
    int is_late = has_returned;
    *(volatile int *)word = count;
    reached[0] = count;
    late_uses = is_late;
  }
  exit();
}

static int
start_writer(char *word)
{
  reached[0] = has_returned = 0;
  int pid = start(keep_writing, word);
  await_count(&reached[0], 1);
  return pid;
}

static void
join_writer(int pid, int result, const char *death, char *word)
{
  has_returned = 1;
  EQUAL(result, 0);
  join_dead(pid, T_PGFLT, death, word);
  EQUAL(late_uses, 0);
}

static void
a_right_is_gone_from_every_cpu_when_the_call_returns(void)
{
  for (int round = 0; round < ROUNDS; round++) {
    char *page = map_pages(1, round % 2 ? SHARED : PRIVATE);
    int pid = start_writer(page);
    join_writer(pid, mprotect(page, PAGE, PROT_READ), READ_ONLY, page);
    EQUAL(mprotect(page, PAGE, READ_WRITE), 0);
    pid = start_writer(page);
    join_writer(pid, munmap(page, PAGE), "unmapped address write", page);
    page = grow(PAGE);
    pid = start_writer(page);
    join_writer(pid, sbrk(-PAGE) != page + PAGE, "unmapped address write", page);
  }
}

static void
no_write_reaches_a_child(void)
{
  volatile int *word = (int *)grow(PAGE);
  int pid = start_writer((char *)word);
  for (int round = 0; round < ROUNDS; round++) {
    struct crew crew;
    if (crew_start(&crew) == 0) {
      int seen = *word;
      sleep(1);
      CHECK(*word == seen && (seen == reached[0] || seen == reached[0] + 1));
      finish();
    }
    crew_join(&crew);
  }
  CHECK(kill(pid) == 0 && thread_join() == pid);
}

// The writer's death may be put down to either step of the unmapping.
static void
every_write_that_worked_reaches_the_file(void)
{
  int saved = 0;
  make_file("f", &saved, sizeof saved);
  for (int round = 0; round < ROUNDS; round++) {
    int fd = must_open("f", O_RDWR);
    char *page = must_map(0, 1, READ_WRITE, MAP_SHARED, fd, 0);
    int pid = start_writer(page);
    EQUAL(msync(page, PAGE, MS_SYNC), 0);
    EQUAL(munmap(page, PAGE), 0);
    EQUAL(thread_join(), pid);
    printf(1, "expected: pid %d trap 14, %s at 0x%x or pid %d trap 14, %s at 0x%x\n", pid,
           READ_ONLY, page, pid, "unmapped address write", page);
    CHECK(read(fd, &saved, sizeof saved) == sizeof saved && close(fd) == 0);
    EQUAL(saved, reached[0]);
  }
  EQUAL(unlink("f"), 0);
}

int
main(void)
{
  RUN(faults_on_one_page_lose_no_write);
  RUN(each_growth_gets_its_own_bytes);
  RUN(each_has_its_own_strings);
  RUN(a_right_is_gone_from_every_cpu_when_the_call_returns);
  RUN(no_write_reaches_a_child);
  RUN(every_write_that_worked_reaches_the_file);
  pass();
}
