// The heap can fill the whole space. While it reaches into the top page, the call gives NULL.
#include "shared.h"

int
main(void)
{
  int page;
  move_break_to(USER_END);
  fill_page((void *)SLOT(0), 7);
  for (page = 0; page < SHARED_PAGES; page++)
    EXPECT(shmem_access(page), 0);
  EXPECT(page_holds((void *)SLOT(0), 7), 1);

  move_break_to(SLOT(0) + 1);
  EXPECT(shmem_access(0), 0);
  move_break_to(SLOT(1));
  MAP(0, 0);
  end_with_pass();
}
