// The cost of file maps, and of a map among many. It gives no rows on the course's memory map,
// which has too few pages.
#include "bench.h"
#include "fcntl.h"
#include "mman.h"
#include "param.h"

enum { FILE_SIZE = 32 * 1024, FILLER = 'x' };

static int file;

static char *
map(int size, int prot, int flags, int fd)
{
  char *start = mmap(0, size, prot, flags, fd, 0);
  if (start == MAP_FAILED)
    die("mmap");
  return start;
}

static void
unmap(char *start, int size)
{
  if (munmap(start, size) < 0)
    die("munmap");
}

// Each map goes just under the one before, and has other rights, so it stays a region of its own.
static void
map_many(int count)
{
  char *lowest = 0;
  for (int i = 0; i < count; i++)
    lowest = map(PAGE, i % 2 ? PROT_READ : PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1);
  unmap(lowest, count * PAGE);
}

static void
maps_12(void)
{
  map_many(12);
}

static void
maps_120(void)
{
  map_many(120);
}

static void
read_each_page(int flags)
{
  char *start = map(FILE_SIZE, PROT_READ, flags, file);
  for (char *page = start; page < start + FILE_SIZE; page += PAGE)
    if (*page != FILLER)
      die("the map differs from the file");
  unmap(start, FILE_SIZE);
}

static void
file_shared(void)
{
  read_each_page(MAP_SHARED);
}

static void
file_private(void)
{
  read_each_page(MAP_PRIVATE);
}

int
main(void)
{
  static char contents[FILE_SIZE];
  if ((uint)USERTOP < 256 * PAGE)
    finish();
  measure("maps_12", maps_12);
  measure("maps_120", maps_120);

  file = open("filebench", O_CREATE | O_RDWR);
  unlink("filebench");
  if (write(file, memset(contents, FILLER, FILE_SIZE), FILE_SIZE) != FILE_SIZE)
    die("write");
  // This map keeps the file in the page cache, so no round waits for the disk.
  char *keeper = map(FILE_SIZE, PROT_READ, MAP_SHARED, file);
  measure("file_shared", file_shared);
  measure("file_private", file_private);
  unmap(keeper, FILE_SIZE);
  close(file);
  finish();
}
