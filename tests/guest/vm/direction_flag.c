// A process may enter the kernel with the direction flag set. The kernel's copies must still run
// forwards, and the process must get its flag back.
#include "../files.h"
#include "../memory.h"

enum { DIRECTION = 0x400, PAGES = 40 };

static int
call_backwards(int number, int first, int second, int third)
{
  uint flags;
  __asm__ volatile("push %4; push %3; push %2; push $0;"
                   "std; int %5; pushf; pop %1; cld; add $16, %%esp"
                   : "+a"(number), "=r"(flags)
                   : "r"(first), "r"(second), "r"(third), "i"(T_SYSCALL)
                   : "cc", "memory");
  CHECK(flags & DIRECTION);
  return number;
}

static void
store_backwards(char *to, char value)
{
  uint flags;
  __asm__ volatile("std; movb %2, (%1); pushf; pop %0; cld"
                   : "=r"(flags)
                   : "r"(to), "q"(value)
                   : "memory");
  CHECK(flags & DIRECTION);
}

static void
files_and_pipes(void)
{
  int ends[2];
  char *from = grow(3 * PAGE), *to = grow(3 * PAGE) + PAGE;
  for (int i = 0; i < 3 * PAGE; i++)
    from[i] = (char)(1 + i % 89);
  int fd = call_backwards(SYS_open, (int)"backwards", O_CREATE | O_RDWR, 0);
  EQUAL(call_backwards(SYS_write, fd, (int)from + PAGE, PAGE), PAGE);
  fd = must_open("backwards", O_RDONLY);
  EQUAL(call_backwards(SYS_read, fd, (int)to, PAGE), PAGE);
  CHECK(same_bytes(to, from + PAGE, PAGE));

  EQUAL(call_backwards(SYS_pipe, (int)ends, 0, 0), 0);
  EQUAL(call_backwards(SYS_write, ends[1], (int)from, 400), 400);
  EQUAL(call_backwards(SYS_read, ends[0], (int)to, 400), 400);
  CHECK(same_bytes(to, from, 400));
  CHECK(all_are(to - PAGE, PAGE, 0) && all_are(to + PAGE, PAGE, 0));
}

static void
faults_that_zero(void)
{
  memset(grow(PAGES * PAGE), 0xAA, PAGES * PAGE);
  grow(-PAGES * PAGE);
  char *heap = (char *)call_backwards(SYS_sbrk, PAGES * PAGE, 0, 0);
  for (char *page = heap; page < heap + PAGES * PAGE; page += PAGE)
    store_backwards(page, 1);
  for (char *page = heap; page < heap + PAGES * PAGE; page += PAGE)
    CHECK(page[0] == 1 && all_are(page + 1, PAGE - 1, 0));
}

static void
faults_that_copy(void)
{
  struct crew crew;
  char *heap = grow(PAGES * PAGE);
  stamp(heap, PAGES, 1);
  if (crew_start(&crew) == 0) {
    for (int i = 0; i < PAGES; i++)
      store_backwards(heap + i * PAGE + 100, 1);
    CHECK(stamped(heap, PAGES, 1));
    finish();
  }
  crew_join(&crew);
  CHECK(stamped(heap, PAGES, 1));
}

// The child reports for the case, and the new program starts with the flag clear.
static void
fork_and_exec(void)
{
  char *argv[] = {"finish", "an argument long enough to be copied in words", 0};
  char *heap = grow(PAGES * PAGE);
  stamp(heap, PAGES, 1);
  int pid = call_backwards(SYS_fork, 0, 0, 0);
  CHECK(pid >= 0 && stamped(heap, PAGES, 1));
  if (pid == 0)
    CHECK(call_backwards(SYS_exec, (int)"tester", (int)argv, 0) != -1);
  EQUAL(wait(), pid);
  exit();
}

// Timer interrupts arrive, and other processes run, while the flag is set.
static void
interrupts(void)
{
  struct crew crew;
  int pid = crew_start(&crew);
  if (pid == 0)
    __asm__ volatile("std; 1: jmp 1b");
  in_child(faults_that_copy);
  sleep(5);
  EQUAL(kill(pid), 0);
  EQUAL(crew_wait(&crew), 0);
}

static void
die_backwards(uint address)
{
  store_backwards((char *)address, 1);
}

static void
a_fatal_fault(void)
{
  faults(die_backwards, 0x10, "null pointer write");
}

int
main(int argc, char **argv)
{
  uint flags;
  __asm__ volatile("pushf; pop %0; cld" : "=r"(flags));
  EQUAL(flags & DIRECTION, 0);
  take_role(argc, argv);
  RUN(files_and_pipes);
  RUN(faults_that_zero);
  RUN(faults_that_copy);
  RUN(fork_and_exec);
  RUN(interrupts);
  RUN(a_fatal_fault);
  pass();
}
