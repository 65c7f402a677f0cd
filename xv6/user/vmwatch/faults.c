// faults command [argument...]: runs the command, and has the kernel print a line for each page
// fault that it, its children and its threads take. The kernel's part is kernel/faultlog.c.

#include "types.h"
#include "user.h"
#include "libc.h"
#include "stat.h"
#include "vmwatch.h"

// As the shell does, this looks in the current directory and then, for a bare name, in /.
int
main(int argc, char *argv[])
{
  if (argc < 2) {
    printf(2, "usage: faults command [argument...]\n");
    exit();
  }
  char *name = argv[1], in_root[64];
  snprintf(in_root, sizeof in_root, strchr(name, '/') ? "" : "/%s", name);

  int was_on = log_faults(1);
  exec(name, argv + 1);
  if (in_root[0])
    exec(in_root, argv + 1);
  log_faults(was_on);

  struct stat status;
  int exists = stat(name, &status) == 0 || (in_root[0] && stat(in_root, &status) == 0);
  printf(2, "faults: %s: %s\n", name,
         exists ? "cannot run: not a program, or out of memory" : "not found");
  exit();
}
