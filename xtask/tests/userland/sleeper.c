// Takes a large heap and a shared page for pmap to show, and sleeps until it is killed.

#include "types.h"
#include "user.h"

enum { PAGE = 4096 };

int
main(void)
{
  sbrk(100 * PAGE)[0] = 1;
  shmem_access(2);
  for (;;)
    sleep(1000);
}
