// A count is 1 after two accesses.
#include "counts.h"
#include "shared.h"

int
main(void)
{
  int page;
  for (page = 0; page < SHARED_PAGES; page++) {
    map(page);
    CHECK("a second call of shmem_access(%d) must return", page);
    shmem_access(page);
    CHECK("after two accesses to page %d, the %s page mapped, shmem_count(%d) must return 1", page,
          ordinal(page), page);
    expect_number(shmem_count(page), 1);
  }
  finish();
}
