// Its argument is where the process had a shared page before its exec.
#include "course.h"

int
main(int argc, char **argv)
{
  context = "after exec, with the shared page gone, ";
  die_reading(atoi(argv[argc - 1]));
  exit();
}
