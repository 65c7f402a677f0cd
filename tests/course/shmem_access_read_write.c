// Each page starts zeroed, and all of it can be written and read back without touching another.
#include "shared.h"

int
main(void)
{
  int page, i;
  for (page = 0; page < SHARED_PAGES; page++) {
    char *bytes = (char *)SLOT(page);
    MAP(page, page);
    for (i = 0; i < PAGE_BYTES; i++)
      EXPECT(bytes[i], 0);
    fill_page(bytes, page);
  }
  for (page = 0; page < SHARED_PAGES; page++)
    EXPECT(page_holds((void *)SLOT(page), page), 1);
  end_with_pass();
}
