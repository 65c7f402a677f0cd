// A child reads what its parent wrote after the fork: in a page that each mapped for itself, and in
// one that the child inherited.
#include "shared.h"

int
main(void)
{
  uint address;
  if (!start_child()) {
    fill_page(map(0), 1);
    hand_over();
  }
  context = "in a child that maps the page itself, ";
  address = map(0);
  expect_page(address, 1, "the parent wrote after the fork");

  context = "";
  if (!start_child()) {
    fill_page(address, 2);
    let_child_run();
    earned = 1;
    context = "in the parent, ";
    expect_page(address, 3, "the child wrote before it exited");
    finish();
  }
  context = "in a child that inherited it, ";
  expect_page(address, 2, "the parent wrote after the fork");
  earn_points();

  fill_page(address, 3);
  context = "";
  end_child();
}
