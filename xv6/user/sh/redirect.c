// Opening files for <, > and >>. The kernel can neither truncate a file nor seek in it, so both
// are done here by other means.

#include "sh.h"
#include "fcntl.h"
#include "stat.h"

// Reading to the end is the only way to get there.
static int
skip_to_end(int fd)
{
  char skipped[512];
  while (read(fd, skipped, sizeof(skipped)) > 0)
    continue;
  return fd;
}

// Puts a new, empty file in place of an open one. Any other link keeps the old contents.
static int
replace(int fd, const char *path)
{
  close(fd);
  return unlink(path) < 0 ? -1 : open(path, O_WRONLY | O_CREATE);
}

static int
open_output(const char *path, bool append)
{
  struct stat status;
  if (stat(path, &status) < 0)
    return open(path, O_WRONLY | O_CREATE);
  int fd = open(path, append ? O_RDWR : O_WRONLY);
  if (fd < 0 || status.type != T_FILE || status.size == 0)
    return fd;
  return append ? skip_to_end(fd) : replace(fd, path);
}

int
open_redirection(const struct token *redirection)
{
  const char *path = redirection[1].text;
  if (redirection->kind == SAME_AS) {
    int fd = dup(atoi(path));
    if (fd < 0)
      printf(2, "sh: cannot duplicate descriptor %s\n", path);
    return fd;
  }
  bool reading = redirection->kind == READ_FROM;
  int fd = reading ? open(path, O_RDONLY) : open_output(path, redirection->kind == APPEND_TO);
  if (fd < 0) {
    struct stat status;
    bool directory = stat(path, &status) == 0 && status.type == T_DIR;
    printf(2, "sh: cannot %s %s%s\n", reading ? "read" : "write", path,
           directory ? ": it is a directory" : "");
  }
  return fd;
}
