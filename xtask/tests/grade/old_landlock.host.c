// Preloaded, this makes Linux seem to have the version of Landlock that is in LANDLOCK_ABI.

#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdarg.h>
#include <stdlib.h>
#include <unistd.h>

enum { CREATE_RULESET = 444, ASK_VERSION = 1, MOST_ARGUMENTS = 6 };

long
syscall(long number, ...)
{
  long given[MOST_ARGUMENTS];
  va_list list;
  va_start(list, number);
  for (int i = 0; i < MOST_ARGUMENTS; i++)
    given[i] = va_arg(list, long);
  va_end(list);

  __typeof__(syscall) *real = dlsym(RTLD_NEXT, "syscall");
  long result = real(number, given[0], given[1], given[2], given[3], given[4], given[5]);
  const char *older = getenv("LANDLOCK_ABI");
  int is_question = number == CREATE_RULESET && (int)given[2] == ASK_VERSION;
  return is_question && older && atol(older) < result ? atol(older) : result;
}
