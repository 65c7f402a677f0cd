// The heap grows up to the lowest shared page, and not one byte into it.
#include "shared.h"

int
main(void)
{
  MAP(2, 0);
  MAP(0, 1);
  fill_page((void *)SLOT(1), 0);
  move_break_to(SLOT(1));
  EXPECT(sbrk(1), -1);
  EXPECT(sbrk(PAGE_BYTES), -1);
  EXPECT(sbrk(0), SLOT(1));

  fill_page((void *)SLOT(2), 7);
  EXPECT(page_holds((void *)SLOT(1), 0), 1);
  end_with_pass();
}
