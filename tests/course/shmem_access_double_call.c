// A repeat call gives the same address, at once or after other calls.
#include "shared.h"

int
main(void)
{
  uint addresses[SHARED_PAGES];
  int page;
  for (page = 0; page < SHARED_PAGES; page++) {
    addresses[page] = map(page);
    map_again(page, addresses[page]);
  }
  for (page = 0; page < SHARED_PAGES; page++)
    map_again(page, addresses[page]);
  earn_points();

  fill_page(addresses[0], 0);
  map_again(0, addresses[0]);
  expect_page(addresses[0], 0, "was written before the repeat call");
  finish();
}
