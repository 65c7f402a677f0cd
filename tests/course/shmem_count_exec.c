// A child stops counting at its exec, while it still runs, and is not taken off again at its exit.
#include "shared.h"

int
main(void)
{
  MAP(3, 0);
  if (start_child()) {
    EXPECT_COUNTS(0, 0, 0, 2);
    exec_program("echo", 0);
  }
  await_peer();
  EXPECT_COUNTS(0, 0, 0, 1);
  signal_peer();
  reap_child();
  EXPECT_COUNTS(0, 0, 0, 1);
  end_with_pass();
}
