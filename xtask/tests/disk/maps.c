// Stores to a file in each of several ways, and then waits for the machine to be turned off.

#include "types.h"
#include "user.h"
#include "fcntl.h"
#include "mman.h"
#include "unistd.h"

enum { SIZE = 9000 }; // enough for an indirect block

// A map of a file, which is made SIZE bytes long: zeros, and then a full stop.
static char *
map(const char *name)
{
  int fd = open(name, O_CREATE | O_RDWR);
  lseek(fd, SIZE - 1, SEEK_SET);
  write(fd, ".", 1);
  char *start = mmap(0, SIZE, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
  close(fd);
  return start;
}

// Puts the file's name in its first page and in its last, and a byte past its end.
static char *
store(const char *name)
{
  char *start = map(name);
  strcpy(start, name);
  strcpy(start + SIZE - 100, name);
  start[SIZE] = '!';
  return start;
}

static __attribute__((noreturn)) void
linger(void)
{
  for (;;)
    sleep(1000);
}

// Gives the pid of a child that has stored to a file, and that keeps its map.
static int
store_in_a_child(const char *name)
{
  int ends[2];
  char byte;
  pipe(ends);
  int pid = fork();
  if (pid == 0) {
    write(ends[1], store(name), 1);
    linger();
  }
  read(ends[0], &byte, 1);
  return pid;
}

int
main(void)
{
  // The children come first, so that they inherit no map.
  if (fork() == 0) {
    store("exited");
    exit();
  }
  if (fork() == 0) {
    store("execed");
    exec("echo", (char *[]){"echo", 0});
  }
  kill(store_in_a_child("killed"));
  for (int i = 0; i < 3; i++)
    wait();
  store_in_a_child("anothers");
  msync(map("anothers"), SIZE, MS_SYNC);

  munmap(store("unmapped"), SIZE);
  (void)mmap(store("replaced"), SIZE, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0);
  char *synced = map("synced");
  synced[0] = '1';
  msync(synced, SIZE, MS_SYNC);
  strcpy(synced, "synced");
  strcpy(synced + SIZE - 100, "synced");
  msync(synced, SIZE, MS_SYNC);
  store("pending");
  printf(1, "ready\n");
  linger();
}
