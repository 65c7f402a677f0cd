// After a fork both processes count, before the child has asked for anything.
#include "shared.h"

int
main(void)
{
  MAP(2, 0);
  MAP(1, 1);
  if (start_child()) {
    await_peer();
    EXPECT_COUNTS(0, 2, 2, 0);
    end_child();
  }
  EXPECT_COUNTS(0, 2, 2, 0);
  signal_peer();
  reap_child();
  EXPECT_COUNTS(0, 1, 1, 0);
  end_with_pass();
}
