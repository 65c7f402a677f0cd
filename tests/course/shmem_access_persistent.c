// Data outlives the last process that had the page.
#include "shared.h"

// A kernel that freed the shared pages would hand them out again here.
static void
use_free_memory(void)
{
  int page;
  CHECK("sbrk must still work after a child with shared pages has exited");
  for (page = 0; page < 32; page++)
    sbrk(PAGE_BYTES);
}

int
main(void)
{
  uint addresses[SHARED_PAGES];
  int page;
  if (start_child()) {
    map_all(addresses);
    for (page = 0; page < SHARED_PAGES; page++)
      fill_page(addresses[page], page);
    end_child();
  }
  let_child_run();
  use_free_memory();

  context = "after a child has mapped all four pages and exited, ";
  map_all(addresses);
  for (page = 0; page < SHARED_PAGES; page++)
    expect_page(addresses[page], page, "the child wrote");
  finish();
}
