// A system call given a range that touches the first page returns -1. The next page is accepted.
#include "pointers.h"

int
main(void)
{
  static const uint addresses[] = {0, 1, 0x400, PAGE_BYTES - 8, PAGE_BYTES - 1};
  int fds[2];
  uint i;
  for (i = 0; i < sizeof addresses / sizeof addresses[0]; i++) {
    expect_buffer_refused(addresses[i]);
    expect_string_refused(addresses[i]);
    EXPECT(exec("echo", (char **)addresses[i]), -1);
  }

  EXPECT(pipe(fds), 0);
  EXPECT(write(fds[1], (void *)PAGE_BYTES, 8), 8);
  end_with_pass();
}
