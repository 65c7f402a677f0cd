// Data outlives the last process that had the page, even when free memory is reused meanwhile.
#include "shared.h"

// A kernel that freed the shared pages would hand them out again here.
static void
overwrite_free_memory(void)
{
  if (start_child()) {
    char *start = sbrk(0);
    move_break_to(SLOT(SHARED_PAGES));
    memset(start, 0x5A, sbrk(0) - start);
    end_child();
  }
  reap_child();
}

int
main(void)
{
  int page;
  if (start_child()) {
    for (page = 0; page < SHARED_PAGES; page++) {
      MAP(page, page);
      fill_page((void *)SLOT(page), page);
    }
    end_child();
  }
  reap_child();
  overwrite_free_memory();

  for (page = 0; page < SHARED_PAGES; page++) {
    MAP(page, page);
    EXPECT(page_holds((void *)SLOT(page), page), 1);
  }
  end_with_pass();
}
