// A count is 1 after one access.
#include "counts.h"
#include "shared.h"

int
main(void)
{
  int page;
  for (page = 0; page < SHARED_PAGES; page++) {
    map(page);
    CHECK("after one access to page %d, the %s page mapped, shmem_count(%d) must return 1", page,
          ordinal(page), page);
    expect_number(shmem_count(page), 1);
    if (page == 0 && shmem_count(1) != 0)
      REMARK("after an access to page 0 alone, shmem_count(1) returns %d, not 0", shmem_count(1));
  }
  context = "after one access to each page, ";
  expect_all_counts(1);
  finish();
}
