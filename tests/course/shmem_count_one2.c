// A process counts once, however often it asks for the page.
#include "shared.h"

int
main(void)
{
  MAP(3, 0);
  MAP(3, 0);
  EXPECT_COUNTS(0, 0, 0, 1);
  MAP(0, 1);
  MAP(3, 0);
  MAP(0, 1);
  EXPECT_COUNTS(1, 0, 0, 1);
  end_with_pass();
}
