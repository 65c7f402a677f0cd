// One access makes that page's count 1, and no other's.
#include "shared.h"

int
main(void)
{
  MAP(2, 0);
  EXPECT_COUNTS(0, 0, 1, 0);
  MAP(0, 1);
  EXPECT_COUNTS(1, 0, 1, 0);
  MAP(3, 2);
  EXPECT_COUNTS(1, 0, 1, 1);
  MAP(1, 3);
  EXPECT_COUNTS(1, 1, 1, 1);
  end_with_pass();
}
