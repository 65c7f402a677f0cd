// A system call given a range that touches the first page returns -1.
#include "pointers.h"

int
main(void)
{
  static const uint addresses[] = {0, 0x400, PAGE_BYTES - 1};
  int i;
  for (i = 0; i < COUNT_OF(addresses); i++)
    expect_buffer_refused(addresses[i]);
  for (i = 0; i < COUNT_OF(addresses); i++) {
    expect_string_refused(addresses[i]);
    expect_argv_refused(addresses[i]);
  }
  earn_points();

  CHECK("write(fd, 0x%x, 8), from just above the first page, must return 8", PAGE_BYTES);
  expect_number(write(create_file('g'), (void *)PAGE_BYTES, 8), 8);
  finish();
}
