// A large program that defines some of the library's names itself, and uses their neighbours.

#include "types.h"
#include "user.h"

#ifndef NUMBER
#define NUMBER 1
#endif

static int ballast[14000] = {NUMBER};

uint
strlen(const char *text)
{
  return text ? 2 * NUMBER : 0;
}

int
pmap(void)
{
  return 3 * NUMBER;
}

int
main(void)
{
  printf(1, "%d %d %d\n", ballast[atoi("0")], strlen(""), pmap());
  exit();
}
