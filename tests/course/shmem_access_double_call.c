// A repeat call gives the same address, keeps the contents and uses up no address.
#include "shared.h"

int
main(void)
{
  MAP(2, 0);
  fill_page((void *)SLOT(0), 2);
  MAP(2, 0);
  MAP(0, 1);
  MAP(2, 0);
  MAP(0, 1);
  MAP(1, 2);
  EXPECT(page_holds((void *)SLOT(0), 2), 1);
  end_with_pass();
}
