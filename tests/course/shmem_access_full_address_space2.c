// sbrk stops below a mapped shared page, whether the process has one page or all four.
#include "shared.h"

// Gives how far short of the page it stopped.
static uint
expect_heap_to_stop_below(uint page)
{
  uint end;
  CHECK("sbrk must return -1 before the heap reaches into the shared page at 0x%x", page);
  end = fill_heap(page);
  if (end > page)
    FAIL("the heap grew to 0x%x", end);
  return page - end;
}

int
main(void)
{
  uint addresses[SHARED_PAGES], lowest = USER_END, unused;
  int page;
  if (!start_child()) {
    expect_heap_to_stop_below(map(3));
    hand_over();
  }
  map_all(addresses);
  for (page = 0; page < SHARED_PAGES; page++)
    if (addresses[page] < lowest)
      lowest = addresses[page];
  unused = expect_heap_to_stop_below(lowest);
  earn_points();

  if (unused)
    REMARK("sbrk stops at 0x%x, though the heap could reach the shared page at 0x%x",
           lowest - unused, lowest);
  finish();
}
