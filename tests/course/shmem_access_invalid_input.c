// A page number outside 0 to 3 gives NULL, and uses up no address.
#include "shared.h"

int
main(void)
{
  static const int bad[] = {BAD_PAGE_NUMBERS};
  uint i;
  for (i = 0; i < sizeof bad / sizeof bad[0]; i++)
    EXPECT(shmem_access(bad[i]), 0);
  MAP(3, 0);
  MAP(0, 1);
  end_with_pass();
}
