// A count is 0 after a child maps the page and exits.
#include "counts.h"
#include "shared.h"

int
main(void)
{
  uint addresses[SHARED_PAGES];
  if (start_child()) {
    map_all(addresses);
    end_child();
  }
  let_child_run();
  context = "after a child has mapped all four pages and exited, ";
  expect_all_counts(0);
  earn_points();

  context = "";
  if (start_child()) {
    map(0);
    CHECK("a child that kills itself must end");
    raise_flag(DONE);
    kill(getpid());
    FAIL("the process lived on");
  }
  let_child_run();
  context = "after a child has mapped the page and been killed, ";
  expect_count(0, 0);
  finish();
}
