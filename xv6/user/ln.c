// ln existing new: gives a file another name.

#include "types.h"
#include "stat.h"
#include "user.h"

// The kernel says only that it failed, so look for the reason.
static void
explain(const char *existing, const char *name)
{
  struct stat status;
  if (stat(existing, &status) < 0)
    printf(2, "ln: %s: no such file\n", existing);
  else if (status.type == T_DIR)
    printf(2, "ln: %s: is a directory\n", existing);
  else if (stat(name, &status) == 0)
    printf(2, "ln: %s: already exists\n", name);
  else
    printf(2, "ln: %s: its directory is missing, or the disk is full\n", name);
}

int
main(int argc, char *argv[])
{
  if (argc != 3)
    printf(2, "usage: ln existing new\n");
  else if (link(argv[1], argv[2]) < 0)
    explain(argv[1], argv[2]);
  exit();
}
