// Tests of the heap, of shared pages and of what a process may touch.

#include "usertests.h"

static char *const sbrk_failed = (char *)-1;

static bool
is_zero(const char *bytes, int size)
{
  for (int i = 0; i < size; i++)
    if (bytes[i] != 0)
      return false;
  return true;
}

// The child reports in just before the access, so its death can have no other cause.
static void
check_write_kills(uint address)
{
  int ends[2];
  CHECK(pipe(ends) == 0);
  if (fork() == 0) {
    write(ends[1], "before", 6);
    *(volatile char *)address = 1; // NOLINT(clang-analyzer-core.NullDereference): on purpose
    write(ends[1], "after", 5);
    exit();
  }
  close(ends[1]);
  read_text(ends[0], "before");
  CHECK(close(ends[0]) == 0 && wait() > 0);
}

static void
heap_starts_zeroed(void)
{
  static char bss[2 * PAGE];
  CHECK(is_zero(bss, sizeof(bss)));
  for (int round = 0; round < 2; round++) {
    char *heap = sbrk(5 * PAGE);
    CHECK(heap != sbrk_failed && is_zero(heap, 5 * PAGE));
    fill(heap, 5 * PAGE, 1, 0);
    CHECK(sbrk(-5 * PAGE) == heap + 5 * PAGE && sbrk(0) == heap);
  }
}

static void
heap_limits(void)
{
  char *start = sbrk(0);
  CHECK(sbrk(-1) == sbrk_failed && sbrk((int)(USERTOP - (uint)start + 1)) == sbrk_failed);
  CHECK(sbrk(0x7FFFFFFF) == sbrk_failed && sbrk(-0x7FFFFFFF - 1) == sbrk_failed);
  int room = (int)heap_room();
  start = sbrk(room);
  CHECK(start != sbrk_failed && sbrk(PAGE + 1) == sbrk_failed);
  if (start + room == (char *)USERTOP)
    CHECK(sbrk(1) == sbrk_failed && shmem_access(0) == NULL);
  fill(start, room, 2, 0);
  CHECK(is_filled(start, room, 2, 0));
}

static void
fork_isolates(void)
{
  enum { SIZE = 20 * PAGE };
  char *heap = sbrk(SIZE);
  int go[2];
  fill(heap, SIZE, 1, 0);
  CHECK(pipe(go) == 0);
  int child = start_child();
  if (child == 0) {
    // The kernel's write to the last page must be as private as the child's own.
    CHECK(read(go[0], heap + SIZE - 2, 2) == 2 && is_filled(heap, SIZE - 2, 1, 0));
    fill(heap, SIZE, 2, 0);
    pass();
  }
  fill(heap, SIZE / 2, 3, 0);
  CHECK(write(go[1], "go", 2) == 2 && passed(child));
  CHECK(is_filled(heap, SIZE / 2, 3, 0) && is_filled(heap + SIZE / 2, SIZE / 2, 1, SIZE / 2));
}

static void
stack_holds_three_pages(void)
{
  char locals[3 * PAGE];
  fill(locals, sizeof(locals), 4, 0);
  CHECK(is_filled(locals, sizeof(locals), 4, 0));
}

static void
forbidden_addresses(void)
{
  make_file("f", 10, 1);
  int fd = open("f", O_RDONLY);
  uint heap = (uint)sbrk(0), guard = heap - 5 * PAGE;
  const uint addresses[] = {0, (uint)fill, guard, heap, USERTOP};
  printf(1, "five faults follow\n");
  for (uint i = 0; i < sizeof(addresses) / sizeof(addresses[0]); i++) {
    CHECK(read(fd, (void *)addresses[i], 1) == -1 && pipe((int *)addresses[i]) == -1);
    check_write_kills(addresses[i]);
  }
  read_stream(fd, 10, 1, PAGE);
}

static void
buffers_end_at_the_break(void)
{
  int fd = create("f");
  char *heap = sbrk(10);
  memset(heap, 'f', 10);
  CHECK(write(fd, heap, 11) == -1 && write(fd, heap, -1) == -1 && write(fd, heap, 10) == 10);
  CHECK(open(heap, O_CREATE) == -1);
  heap[9] = '\0';
  CHECK(open(heap, O_CREATE) >= 0 && status_of("f").size == 10);
}

static void
shared_pages(void)
{
  int others = shmem_count(3);
  char *page = shmem_access(3);
  CHECK(page == (char *)USERTOP - PAGE && shmem_access(3) == page && shmem_access(4) == NULL);
  fill(page, PAGE, 1, 0);
  int child = start_child();
  if (child == 0) {
    CHECK(shmem_count(3) == others + 2 && is_filled(page, PAGE, 1, 0));
    fill(page, PAGE, 2, 0);
    pass();
  }
  CHECK(passed(child) && shmem_count(3) == others + 1 && is_filled(page, PAGE, 2, 0));
  CHECK(sbrk(page - sbrk(0) + 1) == sbrk_failed);
  memset(page, 0, PAGE);
}

const struct test memory_tests[] = {
    TEST(heap_starts_zeroed),  TEST(heap_limits),
    TEST(fork_isolates),       TEST(stack_holds_three_pages),
    TEST(forbidden_addresses), TEST(buffers_end_at_the_break),
    TEST(shared_pages),        {0},
};
