// After exec, all four pages can be mapped and used again.
#include "shared.h"

int
main(void)
{
  uint addresses[SHARED_PAGES];
  int page;
  map_all(addresses);
  for (page = 0; page < SHARED_PAGES; page++)
    fill_page(addresses[page], page);
  exec_with("echo", addresses[0]);
  exit();
}
