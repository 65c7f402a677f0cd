// Runs in a process that had pages 0, 1 and 2, in that order, before its exec.
#include "shared.h"

int
main(void)
{
  MAP(2, 0);
  EXPECT(page_holds((void *)SLOT(0), 2), 1);
  MAP(3, 1);
  MAP(0, 2);
  end_child();
}
