// After exec, touching the old shared address kills the process. Its parent keeps the page.
#include "shared.h"

int
main(void)
{
  MAP(0, 0);
  fill_page((void *)SLOT(0), 0);
  if (start_child()) {
    EXPECT(page_holds((void *)SLOT(0), 0), 1);
    exec_program("echo", 0);
  }
  reap_child();
  EXPECT(page_holds((void *)SLOT(0), 0), 1);
  end_with_pass();
}
