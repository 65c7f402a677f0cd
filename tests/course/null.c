// A read at 0 kills the process, whether fork or exec built its address space.
#include "course.h"

int
main(int argc, char **argv)
{
  if (argc > 1 && strcmp(argv[1], "after-exec") == 0)
    die_reading(0);

  if (start_child())
    die_reading(0);
  reap_child();

  if (start_child())
    exec_program("tester", "after-exec");
  reap_child();
  end_with_pass();
}
