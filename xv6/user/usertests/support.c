// The helpers that usertests.h describes.

#include "usertests.h"

static int verdict_fd = -1; // to this process's parent

void
fail(const char *file, int line)
{
  printf(2, "check failed at %s:%d\n", file, line);
  write(verdict_fd, "F", 1);
  exit();
}

void
pass(void)
{
  write(verdict_fd, "P", 1);
  exit();
}

// The table may be full of orphans, if init's CPU has been held up.
int
patient_fork(void)
{
  int pid;
  for (int ticks = 0; (pid = fork()) < 0; ticks++)
    CHECK(ticks < 1000 && sleep(1) == 0);
  return pid;
}

int
start_child(void)
{
  int ends[2];
  CHECK(pipe(ends) == 0);
  int pid = patient_fork();
  close(ends[pid > 0]);
  if (pid > 0)
    return ends[0];
  close(verdict_fd);
  verdict_fd = ends[1];
  return 0;
}

bool
passed(int handle)
{
  char verdict = 0;
  read(handle, &verdict, 1);
  close(handle);
  return wait() > 0 && verdict == 'P';
}

void
in_parallel(int count, void (*work)(int))
{
  int handles[NOFILE];
  for (int i = 0; i < count; i++) {
    handles[i] = start_child();
    if (handles[i] == 0) {
      work(i);
      pass();
    }
  }
  for (int i = 0; i < count; i++)
    CHECK(passed(handles[i]));
}

static char
stream_byte(int seed, int offset)
{
  return (char)(seed * 37 + offset + offset / 251);
}

void
fill(char *bytes, int size, int seed, int offset)
{
  for (int i = 0; i < size; i++)
    bytes[i] = stream_byte(seed, offset + i);
}

bool
is_filled(const char *bytes, int size, int seed, int offset)
{
  for (int i = 0; i < size; i++)
    if (bytes[i] != stream_byte(seed, offset + i))
      return false;
  return true;
}

static char chunk[PAGE];

void
write_stream(int fd, int size, int seed, int step)
{
  for (int done = 0; done < size; done += step) {
    int part = size - done < step ? size - done : step;
    fill(chunk, part, seed, done);
    CHECK(write(fd, chunk, part) == part);
  }
}

void
read_stream(int fd, int size, int seed, int step)
{
  int done = 0, got = 0;
  do {
    done += got;
    got = read(fd, chunk, step);
    CHECK(got >= 0 && got <= step && is_filled(chunk, got, seed, done));
  } while (got > 0);
  CHECK(done == size);
}

int
create(const char *path)
{
  int fd = open(path, O_RDWR | O_CREATE);
  CHECK(fd >= 0);
  return fd;
}

void
make_file(const char *path, int size, int seed)
{
  int fd = create(path);
  write_stream(fd, size, seed, PAGE);
  CHECK(close(fd) == 0);
}

void
check_file(const char *path, int size, int seed)
{
  int fd = open(path, O_RDONLY);
  read_stream(fd, size, seed, PAGE);
  CHECK(close(fd) == 0);
}

void
read_text(int fd, const char *text)
{
  char c = 0;
  for (; *text != '\0'; text++)
    CHECK(read(fd, &c, 1) == 1 && c == *text);
  CHECK(read(fd, &c, 1) == 0);
}

bool
exists(const char *path)
{
  struct stat status;
  return stat(path, &status) == 0;
}

struct stat
status_of(const char *path)
{
  struct stat status;
  CHECK(stat(path, &status) == 0);
  return status;
}

const char *
numbered(char letter, int number)
{
  static char name[5];
  name[0] = letter;
  for (int i = 3; i > 0; i--, number /= 10)
    name[i] = (char)('0' + number % 10);
  return name;
}

int
available_pages(void)
{
  struct pmap map;
  CHECK(pmap(0, &map) == 0);
  return (int)(map.free_pages - map.reserved_pages);
}

uint
heap_room(void)
{
  enum { LEFT = 200, PAGES_PER_TABLE = 1024 };
  uint to_the_top = USERTOP - (uint)sbrk(0);
  int pages = available_pages();
  if (to_the_top / PAGE < (uint)pages)
    return to_the_top;
  CHECK(sbrk((pages - pages / PAGES_PER_TABLE - LEFT) * PAGE) != (char *)-1);
  return (available_pages() - 1) * PAGE; // one may go to a page table
}
