#include "types.h"
#include "user.h"
#include "vmwatch.h"

enum { PAGE = 4096, MIB = 1024 * 1024 };

int
main(void)
{
  char *heap = sbrk(64 * MIB);
  for (int at = 0; at < 48 * MIB; at += PAGE)
    heap[at] = 1;
  if (fork() == 0) {
    for (int at = 0; at < 48 * MIB; at += 4 * PAGE)
      heap[at] = 2;
    mark_moment(
        "48 of 64 MiB are touched, and the child has written to every fourth page of those");
    exit();
  }
  wait();
  exit();
}
