// ls [path...]: lists files and the entries of directories. The columns are name, type
// (1 directory, 2 file, 3 device), inode number and size.

#include "types.h"
#include "stat.h"
#include "fcntl.h"
#include "fs.h"
#include "user.h"

static void
show(const char *name, const struct stat *status)
{
  static const char spaces[DIRSIZ + 1] = "              ";
  uint length = strlen(name);
  const char *padding = length < DIRSIZ ? spaces + length : "";
  printf(1, "%s%s %d %d %d\n", name, padding, status->type, status->ino, status->size);
}

static void
show_entries(int fd, const char *directory)
{
  // The directory's path is copied once, and each entry's name is put after it in turn.
  uint length = strlen(directory);
  char *path = malloc(length + 1 + DIRSIZ + 1);
  if (!path) {
    printf(2, "ls: out of memory\n");
    return;
  }
  strcpy(path, directory);
  path[length] = '/';
  char *name = path + length + 1;
  name[DIRSIZ] = '\0';

  struct dirent entry;
  while (read(fd, &entry, sizeof(entry)) == sizeof(entry)) {
    struct stat status;
    memmove(name, entry.name, DIRSIZ);
    if (entry.inum != 0 && stat(path, &status) == 0)
      show(name, &status);
    else if (entry.inum != 0)
      printf(2, "ls: %s: cannot open\n", path);
  }
  free(path);
}

static void
list(const char *path, int with_heading)
{
  struct stat status;
  int fd = open(path, O_RDONLY);
  if (fstat(fd, &status) < 0) {
    printf(2, "ls: %s: no such file\n", path);
  } else if (status.type != T_DIR) {
    show(path, &status);
  } else {
    if (with_heading)
      printf(1, "%s:\n", path);
    show_entries(fd, path);
  }
  close(fd);
}

int
main(int argc, char *argv[])
{
  if (argc < 2)
    list(".", 0);
  for (int i = 1; i < argc; i++)
    list(argv[i], argc > 2);
  exit();
}
