// A starting point for a test of your own. Edit it, run `make qemu` and type `tester`.
// A grader replaces this file with each of its tests in turn.

#include "types.h"
#include "user.h"

static int unshared;

static void
check(int holds, const char *claim)
{
  if (holds)
    return;
  printf(1, "expected that %s\nTEST FAILED\n", claim);
  exit();
}

int
main(void)
{
  int *shared = shmem_access(0);
  check(shared != NULL, "shared page 0 can be mapped");
  *shared = 0;

  int child = fork();
  check(child >= 0, "fork works");
  if (child == 0) {
    *shared = 42;
    unshared = 42;
    exit();
  }
  wait();

  check(*shared == 42, "a child's write to a shared page reaches its parent");
  check(unshared == 0, "a child's write to its own memory does not");
  printf(1, "TEST PASSED\n");
  exit();
}
