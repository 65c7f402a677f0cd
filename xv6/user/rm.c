// rm path...: removes files and empty directories.

#include "types.h"
#include "stat.h"
#include "user.h"

// The kernel says only that it failed, so look for the reason.
static const char *
why_not(const char *path)
{
  struct stat status;
  if (stat(path, &status) < 0)
    return "no such file";
  return status.type == T_DIR ? "the directory is not empty, or is . or .." : "cannot remove";
}

int
main(int argc, char *argv[])
{
  if (argc < 2)
    printf(2, "usage: rm path...\n");
  for (char **path = argv + 1; *path; path++)
    if (unlink(*path) < 0)
      printf(2, "rm: %s: %s\n", *path, why_not(*path));
  exit();
}
