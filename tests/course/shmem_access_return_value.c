// Calls in any order give the four pages below USERTOP, the highest first. The points are for the
// first process to map them: what a second one gets is the business of other tests.
#include "shared.h"

// Between them, these put each page in each place.
static const int orders[][SHARED_PAGES] = {{3, 0, 2, 1}, {0, 1, 3, 2}, {1, 2, 0, 3}, {2, 3, 1, 0}};

static void
map_in_order(int order)
{
  int i;
  for (i = 0; i < SHARED_PAGES; i++)
    map_in_slot(orders[order][i], i);
}

int
main(void)
{
  int order;
  printf(1, "PASSES WHEN: calls in any order give 0x%x, 0x%x, 0x%x, 0x%x\n", SLOT(0), SLOT(1),
         SLOT(2), SLOT(3));
  // Each process forks the next before it maps anything.
  for (order = 0; order < COUNT_OF(orders); order++) {
    if (!start_child()) {
      map_in_order(order);
      if (!earned)
        earn_points();
      hand_over();
    }
    earned = 1;
    context = "while another process has the pages mapped, ";
  }
  context = "";

  // The second of these gets the first one's entry in the process table.
  for (order = 0; order < 2; order++) {
    if (start_child()) {
      map_in_order(order);
      end_child();
    }
    let_child_run();
    context = "after another process has exited, ";
  }
  finish();
}
