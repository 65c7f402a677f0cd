// A count is 1 while a child has the page, and 0 again once that child has exited.
#include "shared.h"

int
main(void)
{
  if (start_child()) {
    MAP(1, 0);
    take_turns();
    end_child();
  }
  await_peer();
  EXPECT_COUNTS(0, 1, 0, 0);
  signal_peer();
  reap_child();
  EXPECT_COUNTS(0, 0, 0, 0);
  end_with_pass();
}
