// Writes after a fork are seen both ways: in an inherited page, and in one mapped at two addresses.
#include "shared.h"

int
main(void)
{
  void *inherited = (void *)SLOT(0);
  MAP(1, 0);
  if (start_child()) {
    await_peer();
    EXPECT(page_holds(inherited, 10), 1);
    fill_page(inherited, 11);
    MAP(3, 1);
    EXPECT(page_holds((void *)SLOT(1), 30), 1);
    fill_page((void *)SLOT(1), 31);
    take_turns();
    end_child();
  }
  fill_page(inherited, 10);
  MAP(0, 1);
  MAP(3, 2);
  fill_page((void *)SLOT(2), 30);
  take_turns();
  EXPECT(page_holds(inherited, 11), 1);
  EXPECT(page_holds((void *)SLOT(2), 31), 1);
  signal_peer();
  reap_child();
  end_with_pass();
}
