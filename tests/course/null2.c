// A read, write or call anywhere in the first page kills the process. The next page is readable.
#include "course.h"

static void
die_writing(uint address)
{
  announce_fault(address);
  *(volatile char *)address = 1; // NOLINT(*NullDereference): that is the test
  end_with_failure("the process survived the write");
}

static void
die_calling(uint address)
{
  announce_fault(address);
  ((void (*)(void))address)(); // NOLINT(*CallAndMessage): that is the test
  end_with_failure("the process survived the call");
}

static void
kill_child_by(void (*access)(uint), uint address)
{
  if (start_child())
    access(address);
  reap_child();
}

int
main(void)
{
  static const uint addresses[] = {0, 1, 0x10, 0x800, PAGE_BYTES - 1};
  uint i;
  for (i = 0; i < sizeof addresses / sizeof addresses[0]; i++) {
    kill_child_by(die_reading, addresses[i]);
    kill_child_by(die_writing, addresses[i]);
    kill_child_by(die_calling, addresses[i]);
  }
  (void)*(volatile char *)PAGE_BYTES;
  end_with_pass();
}
