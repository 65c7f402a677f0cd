// A page number outside 0 to 3 gives -1.
#include "counts.h"
#include "shared.h"

int
main(void)
{
  static const int bad[] = {BAD_PAGE_NUMBERS};
  int i;
  for (i = 0; i < COUNT_OF(bad); i++)
    expect_count(bad[i], -1);
  finish();
}
