// What the kernel writes for a process obeys the same rules as the process's own writes.
#include "../files.h"
#include "../memory.h"

enum { PAGES = 40, FILE_BYTES = 2 * PAGE + 10, PIPE_BYTES = 300 };

static char sample[FILE_BYTES];

// Each of these has the kernel write at `to`. It checks what came and returns the size, or -1.

static int
from_a_file(char *to)
{
  int fd = must_open("sample", O_RDONLY);
  int size = read(fd, to, FILE_BYTES);
  CHECK(size == -1 || (size == FILE_BYTES && same_bytes(to, sample, size)));
  close(fd);
  return size;
}

// The kernel holds the pipe's lock while it copies.
static int
from_a_pipe(char *to)
{
  int ends[2];
  EQUAL(pipe(ends), 0);
  EQUAL(write(ends[1], sample, PIPE_BYTES), PIPE_BYTES);
  int size = read(ends[0], to, PIPE_BYTES);
  CHECK(size == -1 || (size == PIPE_BYTES && same_bytes(to, sample, size)));
  close_both(ends);
  return size;
}

static int
by_pipe(char *to)
{
  int unused = next_descriptor();
  int result = pipe((int *)to);
  if (result == 0)
    close_both((int *)to);
  EQUAL(next_descriptor(), unused);
  return result < 0 ? result : 2 * (int)sizeof(int);
}

static int
by_fstat(char *to)
{
  struct stat *status = (struct stat *)to;
  int fd = must_open("sample", O_RDONLY);
  int result = fstat(fd, status);
  CHECK(result == -1 || (status->type == T_FILE && status->size == FILE_BYTES));
  close(fd);
  return result < 0 ? result : (int)sizeof(*status);
}

static int
by_pmap(char *to)
{
  struct pmap *map = (struct pmap *)to;
  int result = pmap(0, map);
  CHECK(result == -1 || map->regions[0].start == PAGE);
  return result < 0 ? result : (int)sizeof(*map);
}

static int (*writers[])(char *) = {from_a_file, from_a_pipe, by_pipe, by_fstat, by_pmap};

// Runs `trial` for each writer, once at the start of a page and once unaligned across two.
static void
for_each_write(void (*trial)(int (*writer)(char *), int offset))
{
  for (int i = 0; i < COUNT(writers); i++) {
    trial(writers[i], PAGES / 2 * PAGE);
    trial(writers[i], PAGES / 2 * PAGE - 3);
  }
}

// The pages on each side of what was written must still hold `background`.
static void
write_amid(int (*writer)(char *), char *to, char background)
{
  int size = writer(to);
  CHECK(size > 0);
  CHECK(all_are(to - PAGE, PAGE, background) && all_are(to + size, PAGE, background));
}

static void
untouched_trial(int (*writer)(char *), int offset)
{
  write_amid(writer, grow(PAGES * PAGE) + offset, 0);
  grow(-PAGES * PAGE);
}

static void
into_untouched_pages(void)
{
  for_each_write(untouched_trial);
}

// The child's write, then the parent's with the child watching, then the last owner's.
static void
copy_on_write_trial(int (*writer)(char *), int offset)
{
  int written[2];
  struct crew crew;
  char *to = (char *)memset(grow(PAGES * PAGE), 'h', PAGES * PAGE) + offset;
  if (crew_start(&crew) == 0) {
    write_amid(writer, to, 'h');
    finish();
  }
  crew_join(&crew);
  CHECK(all_are(to, FILE_BYTES, 'h'));

  EQUAL(pipe(written), 0);
  if (crew_start(&crew) == 0) {
    await(written[0]);
    CHECK(all_are(to, FILE_BYTES, 'h'));
    finish();
  }
  write_amid(writer, to, 'h');
  post(written[1]);
  crew_join(&crew);
  close_both(written);

  write_amid(writer, to - 5 * PAGE, 'h');
  grow(-PAGES * PAGE);
}

static void
into_copy_on_write_pages(void)
{
  for_each_write(copy_on_write_trial);
}

static void
refuse(char *to)
{
  for (int i = 0; i < COUNT(writers); i++)
    EQUAL(writers[i](to), -1);
}

static void
into_text(void)
{
  int size = (int)(region(PMAP_TEXT)->end - PAGE);
  char *before = memmove(grow(size), (char *)PAGE, size);
  refuse((char *)PAGE);
  refuse((char *)into_text);
  refuse("a constant");
  refuse((char *)PAGE + size - 1);
  CHECK(same_bytes(before, (char *)PAGE, size));
}

// A range that starts in writable memory is refused as a whole.
static void
into_the_guard_page(void)
{
  char *guard = (char *)region(PMAP_GUARD)->start;
  char last = guard[-1];
  refuse(guard - 1);
  refuse(guard);
  refuse(guard + PAGE - 1);
  EQUAL(guard[-1], last);
  CHECK(all_are(guard + PAGE, PAGE, 0));
}

// The range is checked before the reader sleeps, and written after another process has run.
static void
while_the_reader_sleeps(void)
{
  int ends[2];
  struct crew crew;
  char *to = (char *)memset(grow(2 * PAGE), 'h', 2 * PAGE) + PAGE - 1;
  EQUAL(pipe(ends), 0);
  if (crew_start(&crew) == 0) {
    sleep(3);
    EQUAL(write(ends[1], "w", 1), 1);
    CHECK(all_are(to, 2, 'h'));
    finish();
  }
  EQUAL(read(ends[0], to, 2), 1);
  crew_join(&crew);
  CHECK(to[0] == 'w' && to[1] == 'h');
}

// Reading is allowed from text and from untouched pages, and copies no copy-on-write page.
static void
the_kernel_reads(void)
{
  int ends[2];
  char got[PIPE_BYTES];
  char *heap = grow(PAGES * PAGE);
  char *sources[] = {(char *)PAGE, heap + PAGES / 2 * PAGE - 3, heap};
  struct crew crew;
  memmove(heap, sample, PIPE_BYTES);
  EQUAL(pipe(ends), 0);
  if (crew_start(&crew) == 0) {
    uint shared = region(PMAP_HEAP)->copy_on_write;
    for (int i = 0; i < COUNT(sources); i++) {
      EQUAL(write(ends[1], sources[i], PIPE_BYTES), PIPE_BYTES);
      EQUAL(read(ends[0], got, PIPE_BYTES), PIPE_BYTES);
      CHECK(same_bytes(got, sources[i], PIPE_BYTES));
    }
    CHECK(shared > 0 && region(PMAP_HEAP)->copy_on_write == shared);
    finish();
  }
  crew_join(&crew);
}

int
main(void)
{
  for (int i = 0; i < FILE_BYTES; i++)
    sample[i] = (char)(1 + i % 97);
  make_file("sample", sample, FILE_BYTES);
  RUN(into_untouched_pages);
  RUN(into_copy_on_write_pages);
  RUN(into_text);
  RUN(into_the_guard_page);
  RUN(while_the_reader_sleeps);
  RUN(the_kernel_reads);
  pass();
}
