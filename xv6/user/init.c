// The first process. It opens the console, keeps a shell running and collects orphans.
// It must never exit, so every failure is met with a pause and another try.

#include "types.h"
#include "stat.h"
#include "fcntl.h"
#include "user.h"

enum { CONSOLE_MAJOR = 1, CONSOLE_MINOR = 1 };
enum { SECOND = 100, FORK_TRIES = 5 };

// Opens the console under this name, making the device file if the name is free.
static int
open_console_as(const char *name)
{
  struct stat status;
  if (stat(name, &status) < 0)
    mknod(name, CONSOLE_MAJOR, CONSOLE_MINOR);

  // A device file with some other number refuses even an empty write.
  int fd = open(name, O_RDWR);
  if (fd >= 0 && (fstat(fd, &status) < 0 || status.type != T_DEV || write(fd, "", 0) < 0)) {
    close(fd);
    return -1;
  }
  return fd;
}

// Makes descriptors 0, 1 and 2 the console. If a user's file has taken the name `console`, it is
// left alone and the device becomes console1, or failing that console2, and so on.
static void
open_console(void)
{
  char name[] = "console\0";
  char *digit = &name[strlen(name)];
  while (open_console_as(name) < 0) {
    if (*digit == '9') {
      *digit = '\0';
      sleep(SECOND);
    } else {
      *digit = (char)(*digit == '\0' ? '1' : *digit + 1);
    }
  }
  dup(0);
  dup(0);
  if (*digit != '\0')
    printf(2, "init: /console is not the console device; using /%s\n", name);
}

// Gives the shell's pid, or -1 if there is no room for another process.
static int
start_shell(void)
{
  printf(1, "init: starting sh\n");
  int pid = fork();
  if (pid == 0) {
    char *arguments[] = {"sh", NULL};
    exec("/sh", arguments);
    printf(2, "init: cannot run /sh; trying again in 5 seconds\n");
    sleep(5 * SECOND);
    exit();
  }
  return pid;
}

int
main(void)
{
  open_console();
  for (int failures = 0;;) {
    int started = uptime();
    int shell = start_shell();
    if (shell >= 0) {
      failures = 0;
      for (int ended = 0; ended >= 0 && ended != shell;)
        ended = wait();
    } else {
      printf(2, "init: cannot fork: out of processes or memory\n");
      // Dead orphans may hold the slots. wait() frees one, but could block, so it comes last.
      if (++failures % FORK_TRIES == 0)
        wait();
    }
    if (uptime() - started < SECOND)
      sleep(SECOND);
  }
}
