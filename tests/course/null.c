// A read at 0 kills the process, whether fork or exec built its address space.
#include "course.h"

int
main(int argc, char **argv)
{
  if (argc > 1) {
    context = "after exec, ";
    die_reading(atoi(argv[1]));
  }
  if (start_child()) {
    context = "in a child, ";
    die_reading(0);
  }
  let_child_run();

  if (start_child())
    exec_with("tester", 0);
  let_child_run();
  finish();
}
