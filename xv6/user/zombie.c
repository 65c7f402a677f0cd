// zombie: leaves a dead child behind, for init to collect.

#include "types.h"
#include "user.h"

int
main(void)
{
  int child = fork();
  if (child < 0) {
    printf(2, "zombie: cannot fork\n");
  } else if (child > 0) {
    sleep(10); // long enough for the child to exit first
    printf(1, "zombie: leaving process %d to init\n", child);
  }
  exit();
}
