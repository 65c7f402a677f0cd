// A read, write or call anywhere in the first page kills the process.
#include "course.h"

static void
die_writing(uint address)
{
  *(volatile char *)announce_death("writing to", address) = 1;
  FAIL("the process lived on");
}

static void
die_calling(uint address)
{
  ((void (*)(void))announce_death("calling", address))();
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
