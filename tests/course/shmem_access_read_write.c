// Each page can be written and read back.
#include "shared.h"

static int
is_zeroed(uint address)
{
  int i;
  CHECK("the shared page at 0x%x must be readable", address);
  for (i = 0; i < PAGE_BYTES / 4; i++)
    if (((int *)address)[i] != 0)
      return 0;
  return 1;
}

int
main(void)
{
  uint addresses[SHARED_PAGES];
  int page, all_zeroed = 1;
  for (page = 0; page < SHARED_PAGES; page++) {
    addresses[page] = map(page);
    all_zeroed &= is_zeroed(addresses[page]);
    fill_page(addresses[page], page);
  }
  for (page = 0; page < SHARED_PAGES; page++)
    expect_page(addresses[page], page, "was written to it");
  earn_points();

  if (!all_zeroed)
    REMARK("a shared page does not start zeroed, so it shows what the kernel last kept there");
  finish();
}
