// What the tests of shmem_count have in common. It is apart from shared.h so that a tree without
// that call loses no other points.
#pragma once

#include "course.h"

static inline void
expect_count(int page, int due)
{
  CHECK("shmem_count(%d) must return %d", page, due);
  expect_number(shmem_count(page), due);
}

static inline void
expect_all_counts(int due)
{
  int page;
  for (page = 0; page < 4; page++)
    expect_count(page, due);
}
