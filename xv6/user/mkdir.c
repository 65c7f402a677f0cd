// mkdir directory...: makes directories.

#include "types.h"
#include "stat.h"
#include "user.h"

int
main(int argc, char *argv[])
{
  if (argc < 2)
    printf(2, "usage: mkdir directory...\n");
  for (char **path = argv + 1; *path; path++) {
    struct stat status;
    if (stat(*path, &status) == 0)
      printf(2, "mkdir: %s: already exists\n", *path);
    else if (mkdir(*path) < 0)
      printf(2, "mkdir: %s: its parent is missing, or the disk is full\n", *path);
  }
  exit();
}
