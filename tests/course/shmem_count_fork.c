// A count is 2 after a fork, for each of the four pages mapped at once.
#include "counts.h"
#include "shared.h"

int
main(void)
{
  uint addresses[SHARED_PAGES];
  map_all(addresses);
  if (start_child()) {
    context = "in the child of a process with all four pages, ";
    expect_all_counts(2);
    earn_points();
    context = "";
    end_child();
  }
  context = "after a process with all four pages has forked, ";
  expect_all_counts(2);
  context = "";
  let_child_run();

  earned = 1;
  context = "after a child with inherited pages has exited, ";
  expect_all_counts(1);
  finish();
}
