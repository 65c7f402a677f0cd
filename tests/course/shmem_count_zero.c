// Every count is 0 before any access, and asking does not change it.
#include "shared.h"

int
main(void)
{
  EXPECT_COUNTS(0, 0, 0, 0);
  EXPECT_COUNTS(0, 0, 0, 0);
  end_with_pass();
}
