#include "types.h"
#include "user.h"
#include "vmwatch.h"

int
main(void)
{
  char *heap = sbrk(8 * 4096), *page = shmem_access(0);
  heap[0] = heap[4096] = 1;
  if (fork() == 0) {
    heap[4096] = page[0] = 2;
    mark_moment("A parent, and its child, which has written to a shared page and a heap page");
    exit();
  }
  wait();
  exit();
}
