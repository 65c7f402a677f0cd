// Stands in for the shell. It ends at once, leaving a process that takes every free slot for a
// while and then leaves them all to init as zombies.

#include "types.h"
#include "user.h"

int
main(void)
{
  printf(1, "filling the table\n");
  if (fork() != 0)
    exit();
  for (int end = uptime() + 200; uptime() < end;) {
    int pid = fork();
    if (pid == 0)
      exit();
    if (pid < 0)
      sleep(1);
  }
  exit();
}
