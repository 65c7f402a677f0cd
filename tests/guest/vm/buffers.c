// Every buffer that a system call takes is checked, to the byte, before anything is done.
#include "../high_heap.h"

static char sample[2 * PAGE + 100];

static void
make_sample(void)
{
  for (int i = 0; i < COUNT(sample); i++)
    sample[i] = (char)(i % 251);
  make_file("sample", sample, sizeof(sample));
}

// The range is refused by read and write on a file, a pipe and the console, and no data moves.
static void
refuse_range(char *start, int size)
{
  int ends[2];
  char first = 1;
  int file = must_open("sample", O_RDWR);
  EQUAL(read(file, start, size), -1);
  EQUAL(write(file, start, size), -1);
  EQUAL(read(file, &first, 1), 1);
  EQUAL(first, sample[0]);
  close(file);

  EQUAL(pipe(ends), 0);
  post(ends[1]);
  EQUAL(read(ends[0], start, size), -1);
  EQUAL(write(ends[1], start, size), -1);
  close(ends[1]);
  EQUAL(drain(ends[0]), 1);
  close(ends[0]);

  EQUAL(write(1, start, size), -1);
  EQUAL(read(1, start, size), -1);
}

// The calls that fill a structure, each given one that ends at `end`.
static void
fill_structures(char *end, int result)
{
  int file = must_open("sample", O_RDONLY);
  int unused = next_descriptor();
  EQUAL(fstat(file, (struct stat *)end - 1), result);
  EQUAL(pmap(0, (struct pmap *)end - 1), result);
  EQUAL(pipe((int *)end - 2), result);
  if (result == 0)
    close_both((int *)end - 2);
  EQUAL(next_descriptor(), unused);
  close(file);
}

// Data goes into the range and comes out again unchanged.
static void
accept_range(char *start, int size)
{
  int file = must_open("sample", O_RDONLY);
  EQUAL(read(file, start, size), size);
  CHECK(same_bytes(start, sample, size));
  close(file);

  static char copy[sizeof(sample)];
  make_file("copy", start, size);
  file = must_open("copy", O_RDONLY);
  EQUAL(read(file, copy, sizeof(copy)), size);
  CHECK(same_bytes(copy, sample, size));
  close(file);
}

static void
refuse_address(char *address)
{
  refuse_range(address, 0);
  refuse_range(address, 1);
  refuse_range(address, 2 * PAGE);
  EQUAL(fstat(1, (struct stat *)address), -1);
  EQUAL(pipe((int *)address), -1);
  EQUAL(pmap(0, (struct pmap *)address), -1);
}

static void
bad_addresses(void)
{
  for_each_bad_address(refuse_address);
}

static void
negative_and_wrapping_sizes(void)
{
  char *heap = grow(PAGE);
  int sizes[] = {-1, -PAGE, -(int)heap, 1 - (int)heap, LEAST, MOST, (int)USERTOP};
  for (int i = 0; i < COUNT(sizes); i++)
    refuse_range(heap, sizes[i]);
  refuse_range((char *)0xFFFFF000, (int)((uint)heap + PAGE + 1));
  refuse_range((char *)0x80002000, MOST);
}

static void
ends_at(char *end)
{
  accept_range(end - 1, 1);
  accept_range(end - 600, 600);
  refuse_range(end - 1, 2);
  refuse_range(end - 600, 601);
  fill_structures(end, 0);
  fill_structures(end + 1, -1);
}

static void
the_break(void)
{
  grow(PAGE);
  ends_at(sbrk(0));
  grow(101);
  ends_at(sbrk(0));
  grow(-50);
  ends_at(sbrk(0));
}

static void
the_top(void)
{
  grow_to(USERTOP);
  ends_at((char *)USERTOP);
}

static void
across_the_guard_page(void)
{
  char *guard = (char *)region(PMAP_GUARD)->start;
  refuse_range(guard - 1, 2);
  refuse_range(guard - 1, PAGE + 2);
  accept_range(guard + PAGE, 100);
}

// Neighbours in the address space need not be neighbours in RAM, nor in number.
static void
across_shared_pages(void)
{
  share(2);
  share(0);
  share(3);
  char *lowest = share(1);
  accept_range(lowest + PAGE - 50, sizeof(sample));
  fill_structures(lowest + PAGE + 3, 0);
  ends_at((char *)USERTOP);
  refuse_range(lowest - 1, 2);
  refuse_range(lowest, SHARED_PAGES * PAGE + 1);
}

static void
from_the_heap_into_a_shared_page(void)
{
  char *page = share(0);
  grow_to((uint)page - PAGE);
  refuse_range(page - PAGE - 10, PAGE + 20);
  grow_to((uint)page - 1);
  refuse_range(page - 10, 20);
  grow(1);
  accept_range(page - PAGE - 10, PAGE + 20);
  fill_structures(page + 3, 0);
}

// What the parent has mapped later is nothing to the child.
static void
a_shared_page_of_another_process(void)
{
  int mapped[2];
  struct crew crew;
  EQUAL(pipe(mapped), 0);
  if (crew_start(&crew) == 0) {
    await(mapped[0]);
    refuse_address((char *)USERTOP - PAGE);
    finish();
  }
  share(0);
  post(mapped[1]);
  crew_join(&crew);
}

int
main(void)
{
  move_heap_near_the_top();
  make_sample();
  RUN(bad_addresses);
  RUN(negative_and_wrapping_sizes);
  RUN(the_break);
  RUN(the_top);
  RUN(across_the_guard_page);
  RUN(across_shared_pages);
  RUN(from_the_heap_into_a_shared_page);
  RUN(a_shared_page_of_another_process);
  pass();
}
