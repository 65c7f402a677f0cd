// A page number outside 0 to 3 gives NULL.
#include "shared.h"

int
main(void)
{
  static const int bad[] = {BAD_PAGE_NUMBERS};
  int i;
  for (i = 0; i < COUNT_OF(bad); i++) {
    CHECK("shmem_access(%d) must return NULL", bad[i]);
    expect_address((uint)shmem_access(bad[i]), 0);
  }
  earn_points();

  context = "after calls that were refused, ";
  map_in_slot(0, 0);
  finish();
}
