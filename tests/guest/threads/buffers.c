// A buffer that goes while a system call sleeps.
#include "../threading.h"

#define LOST "system call lost its buffer"

static int ends[2];
static volatile int was_refused;

static void
read_into(void *buffer)
{
  was_refused = read(ends[0], buffer, 1) < 0;
  exit();
}

static void
write_from(void *buffer)
{
  write(ends[1], buffer, 3 * PAGE);
  exit();
}

enum way { PROTECT, UNMAP, SHRINK };

// Nothing shows that a thread is asleep, so this fails if it came too early, and is tried again.
static int
take_from_a_reader(enum way way, int patience)
{
  char *page = way == SHRINK ? grow(PAGE) : map_pages(1, PRIVATE), *reused = map_pages(1, PRIVATE);
  *page = 5;
  was_refused = 0;
  EQUAL(pipe(ends), 0);
  int pid = start(read_into, page);
  sleep(patience);
  if (way == SHRINK)
    grow(-PAGE);
  else
    EQUAL(way == UNMAP ? munmap(page, PAGE) : mprotect(page, PAGE, PROT_READ), 0);
  *reused = 6; // the frame that was freed is the next to be used
  post(ends[1]);
  close_both(ends);
  EQUAL(thread_join(), pid);
  if (!was_refused)
    printf(1, "expected: pid %d trap %d, %s at 0x%x\n", pid, T_SYSCALL, LOST, page);
  CHECK(*reused == 6 && (way == PROTECT ? *page == 5 : !kernel_reads(page, 1)));
  return !was_refused;
}

static void
a_sleeping_read_loses_its_buffer(void)
{
  for (enum way way = PROTECT; way <= SHRINK; way++)
    for (int patience = 2; !take_from_a_reader(way, patience);)
      patience *= 2;
}

// Each process has its own scratch memory, so nothing that another's read left there is shown.
static void
a_sleeping_write_shows_nobodys_data(void)
{
  char *pages = map_pages(3, PRIVATE), *reused = map_pages(3, PRIVATE), byte;
  memset(pages, 5, 3 * PAGE);
  EQUAL(pipe(ends), 0);
  int pid = start(write_from, pages), zeros = 0;
  EQUAL(close(ends[1]), 0);
  await(ends[0]);
  EQUAL(munmap(pages, 3 * PAGE), 0);
  memset(reused, 6, 3 * PAGE);
  int taken = 1;
  for (; read(ends[0], &byte, 1) == 1; taken += byte == 5) {
    CHECK(byte == 5 || byte == 0);
    zeros += byte == 0;
  }
  CHECK(zeros > 0);
  join_dead(pid, T_SYSCALL, LOST, pages + taken);
}

static void
join_into(void *place)
{
  char byte;
  start(read_into, &byte);
  int first = join(place), second = thread_join();
  was_refused = first < 0 && second > 0;
  exit();
}

static void
a_join_that_loses_its_pointer_leaves_the_thread(void)
{
  char *page = map_pages(1, PRIVATE);
  EQUAL(pipe(ends), 0);
  int pid = start(join_into, page);
  sleep(3);
  EQUAL(mprotect(page, PAGE, PROT_READ), 0);
  post(ends[1]);
  CHECK(thread_join() == pid && was_refused);
}

int
main(void)
{
  RUN(a_sleeping_read_loses_its_buffer);
  RUN(a_sleeping_write_shows_nobodys_data);
  RUN(a_join_that_loses_its_pointer_leaves_the_thread);
  pass();
}
