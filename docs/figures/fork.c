#include "types.h"
#include "user.h"
#include "vmwatch.h"

int
main(void)
{
  char *heap = sbrk(10 * 4096);
  shmem_access(2);
  memset(heap, 1, 6 * 4096);
  mark_moment("The parent has touched 6 of its 10 heap pages");
  if (fork() == 0) {
    mark_moment("After fork, the two have the same frames, but for the top of the stack");
    memset(heap, 2, 2 * 4096);
    mark_moment("The child has written to 2 heap pages, and so has copies of them");
    exit();
  }
  wait();
  exit();
}
