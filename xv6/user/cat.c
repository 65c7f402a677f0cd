// cat [file...]: copies files, or standard input, to standard output.

#include "types.h"
#include "stat.h"
#include "fcntl.h"
#include "user.h"

// Copying a file to its own end would go on until the file was full.
static int
is_output(const struct stat *input)
{
  struct stat output;
  return input->type == T_FILE && fstat(1, &output) == 0 && output.ino == input->ino;
}

static void
copy(int fd, const char *name)
{
  struct stat status = {0};
  fstat(fd, &status);
  if (status.type == T_DIR || is_output(&status)) {
    printf(2, "cat: %s: is %s\n", name, status.type == T_DIR ? "a directory" : "also the output");
    return;
  }

  static char chunk[4096];
  for (;;) {
    int size = read(fd, chunk, sizeof(chunk));
    if (size < 0)
      printf(2, "cat: %s: cannot read\n", name);
    if (size <= 0)
      return;
    if (write(1, chunk, size) != size) {
      // With a pipe it only means that the reader has had enough.
      if (fstat(1, &status) == 0)
        printf(2, "cat: cannot write: the file or disk is full\n");
      exit();
    }
  }
}

int
main(int argc, char *argv[])
{
  if (argc < 2)
    copy(0, "standard input");
  for (int i = 1; i < argc; i++) {
    int fd = open(argv[i], O_RDONLY);
    if (fd < 0) {
      printf(2, "cat: %s: no such file\n", argv[i]);
      continue;
    }
    copy(fd, argv[i]);
    close(fd);
  }
  exit();
}
