// A page number outside 0 to 3 gives -1, and one inside does not.
#include "shared.h"

int
main(void)
{
  static const int bad[] = {BAD_PAGE_NUMBERS};
  uint i;
  for (i = 0; i < sizeof bad / sizeof bad[0]; i++)
    EXPECT(shmem_count(bad[i]), -1);
  EXPECT(shmem_count(0) >= 0, 1);
  EXPECT(shmem_count(3) >= 0, 1);
  end_with_pass();
}
