// A read, write or call anywhere in the first page kills the process.
#include "course.h"

static void
die_writing(uint address)
{
  announce_death("writing to", address);
  *(volatile char *)address = 1; // NOLINT(*NullDereference): that is the test
  FAIL("the process lived on");
}

static void
die_calling(uint address)
{
  announce_death("calling", address);
  ((void (*)(void))address)(); // NOLINT(*CallAndMessage): that is the test
  FAIL("the process lived on");
}

static void
kill_child_by(void (*access)(uint), uint address)
{
  if (start_child())
    access(address);
  let_child_run();
}

int
main(int argc, char **argv)
{
  if (argc > 1) {
    context = "after exec, ";
    die_reading(atoi(argv[1]));
  }
  kill_child_by(die_reading, 1);
  kill_child_by(die_reading, PAGE_BYTES / 2);
  kill_child_by(die_reading, PAGE_BYTES - 1);
  kill_child_by(die_writing, 0);
  kill_child_by(die_writing, PAGE_BYTES - 1);
  kill_child_by(die_calling, 0);

  if (start_child())
    exec_with("tester", PAGE_BYTES - 1);
  let_child_run();
  finish();
}
