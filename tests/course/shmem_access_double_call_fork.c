// A repeat call in a child gives the address that its parent got.
#include "shared.h"

int
main(void)
{
  uint third = map(3), first = map(0), second = map(2), fresh;
  if (!start_child())
    hand_over();

  context = "in a child, ";
  map_again(0, first);
  map_again(2, second);
  map_again(3, third);
  earn_points();

  CHECK("shmem_access(1) must return an address that no inherited page has");
  fresh = (uint)shmem_access(1);
  if (fresh == 0 || fresh == first || fresh == second || fresh == third)
    FAIL("it returned 0x%x", fresh);
  finish();
}
