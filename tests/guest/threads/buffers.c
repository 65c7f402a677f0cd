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
  EQUAL(close(ends[1]), 0);
  EQUAL(thread_join(), pid);
  EQUAL(drain(ends[0]), 1);
  EQUAL(close(ends[0]), 0);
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

static void
a_sleeping_write_sends_nothing_more(void)
{
  char *pages = map_pages(3, PRIVATE), *reused = map_pages(3, PRIVATE), byte;
  memset(pages, 5, 3 * PAGE);
  EQUAL(pipe(ends), 0);
  int pid = start(write_from, pages);
  EQUAL(close(ends[1]), 0);
  await(ends[0]);
  EQUAL(munmap(pages, 3 * PAGE), 0);
  memset(reused, 6, 3 * PAGE);
  int taken = 1;
  for (; read(ends[0], &byte, 1) == 1; taken++)
    EQUAL(byte, 5);
  join_dead(pid, T_SYSCALL, LOST, pages + taken);
}

static void
read_four_bytes(void *buffer)
{
  was_refused = read(ends[0], buffer, 4) < 0;
  exit();
}

// Two of the four bytes lie before the end of the pipe's ring, and go to the page that stays.
static void
a_read_that_loses_half_its_buffer_takes_nothing(void)
{
  enum { RING = 2048 };
  char *pages = map_pages(2, PRIVATE), got[4];
  EQUAL(pipe(ends), 0);
  CHECK(write(ends[1], pages, RING - 2) == RING - 2 && read(ends[0], pages, RING) == RING - 2);
  int pid = start(read_four_bytes, pages + PAGE - 2);
  sleep(10);
  EQUAL(munmap(pages + PAGE, PAGE), 0);
  CHECK(write(ends[1], "abcd", 4) == 4 && close(ends[1]) == 0 && thread_join() == pid);
  if (!was_refused)
    printf(1, "expected: pid %d trap %d, %s at 0x%x\n", pid, T_SYSCALL, LOST, pages + PAGE);
  CHECK(read(ends[0], got, 4) == 4 && same_bytes(got, "abcd", 4));
}

// The kernel knows a buffer only by its address.
static void
a_buffer_that_is_mapped_again_is_not_lost(void)
{
  char *page = map_pages(1, PRIVATE);
  EQUAL(pipe(ends), 0);
  int pid = start(read_into, page);
  sleep(3);
  must_map(page, 1, READ_WRITE, PRIVATE | MAP_FIXED, -1, 0);
  post(ends[1]);
  CHECK(thread_join() == pid && *page == '.');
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
  RUN(a_sleeping_write_sends_nothing_more);
  RUN(a_read_that_loses_half_its_buffer_takes_nothing);
  RUN(a_buffer_that_is_mapped_again_is_not_lost);
  RUN(a_join_that_loses_its_pointer_leaves_the_thread);
  pass();
}
