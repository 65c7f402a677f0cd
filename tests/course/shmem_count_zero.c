// Every count is 0 before any access.
#include "counts.h"

int
main(void)
{
  context = "before any shmem_access, ";
  expect_all_counts(0);
  earn_points();

  context = "when asked a second time, ";
  expect_all_counts(0);
  finish();
}
