// forktest: fills the process table, and checks that fork then fails and that every child is
// collected once.

#include "types.h"
#include "param.h"
#include "user.h"

__attribute__((noreturn)) static void
fail(const char *why)
{
  printf(2, "forktest: FAILED: %s\n", why);
  exit();
}

int
main(void)
{
  // A child that has exited keeps its slot until it is waited for.
  int children = 0;
  for (int pid = fork(); pid >= 0; pid = fork()) {
    if (pid == 0)
      exit();
    if (++children == NPROC)
      fail("there are more processes than slots");
  }
  if (children == 0)
    fail("not one fork worked");

  int collected = 0;
  while (collected <= children && wait() > 0)
    collected++;
  if (collected != children)
    fail("wait did not give each child once");
  printf(1, "forktest: OK, fork failed after %d children and all were collected\n", children);
  exit();
}
