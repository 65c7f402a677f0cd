// Runs in a process that had a shared page at the top before its exec.
#include "course.h"

int
main(void)
{
  die_reading(SLOT(0));
}
