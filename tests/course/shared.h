// What the tests of shared pages have in common.
#pragma once

#include "course.h"

// Each is outside 0 to 3, though some are inside once truncated, negated or taken modulo 4.
#define BAD_PAGE_NUMBERS -1, 4, 5, -4, 100, 0x100, 0x10000, 0x7FFFFFFF, -0x7FFFFFFF - 1

// Maps a page that must land in the given slot.
#define MAP(page, slot) EXPECT(shmem_access(page), SLOT(slot))

// Checks all four counts, so that a change to the wrong page's count is seen too.
#define EXPECT_COUNTS(a, b, c, d)                                                                  \
  (EXPECT(shmem_count(0), a), EXPECT(shmem_count(1), b), EXPECT(shmem_count(2), c),                \
   EXPECT(shmem_count(3), d))
