// A system call makes resident only the pages that it touches, however large its buffer.
#include "../files.h"
#include "../memory.h"

enum { PAGES = 100 };

static void
read_five_bytes(int fd, char *buffer)
{
  EQUAL(read(fd, buffer, PAGES * PAGE), 5);
  CHECK(same_bytes(buffer, "short", 5));
}

static void
from_a_file(void)
{
  make_file("short", "short", 5);
  read_five_bytes(must_open("short", O_RDONLY), grow(PAGES * PAGE));
  EQUAL(region(PMAP_HEAP)->untouched, PAGES - 1);
}

static void
from_a_pipe(void)
{
  int ends[2];
  EQUAL(pipe(ends), 0);
  EQUAL(write(ends[1], "short", 5), 5);
  read_five_bytes(ends[0], grow(PAGES * PAGE));
  EQUAL(region(PMAP_HEAP)->untouched, PAGES - 1);
}

static void
into_copy_on_write_pages(void)
{
  struct crew crew;
  char *heap = memset(grow(PAGES * PAGE), 'h', PAGES * PAGE);
  if (crew_start(&crew) == 0) {
    read_five_bytes(must_open("short", O_RDONLY), heap);
    EQUAL(region(PMAP_HEAP)->copy_on_write, PAGES - 1);
    CHECK(all_are(heap + 5, PAGES * PAGE - 5, 'h'));
    finish();
  }
  crew_join(&crew);
  EQUAL(heap[0], 'h');
}

static void
a_call_that_fails(void)
{
  char *heap = grow(PAGES * PAGE);
  EQUAL(read(must_open("short", O_WRONLY), heap, PAGES * PAGE), -1);
  EQUAL(write(must_open("short", O_RDONLY), heap, PAGES * PAGE), -1);
  EQUAL(region(PMAP_HEAP)->untouched, PAGES);
}

int
main(void)
{
  RUN(from_a_file);
  RUN(from_a_pipe);
  RUN(into_copy_on_write_pages);
  RUN(a_call_that_fails);
  pass();
}
