// After exec, touching the old shared address kills the process, whether it had inherited the page
// or mapped it itself.
#include "shared.h"

int
main(void)
{
  uint address;
  if (start_child()) {
    address = map(0);
    if (!start_child())
      let_child_run();
    exec_with("echo", address);
  }
  let_child_run();
  earn_points();

  address = map(3);
  fill_page(address, 0);
  if (start_child())
    exec_with("echo", address);
  let_child_run();
  context = "after a child has called exec, ";
  expect_page(address, 0, "its parent wrote before");
  finish();
}
