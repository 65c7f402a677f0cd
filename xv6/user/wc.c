// wc [file...]: counts the lines, words and bytes of files or of standard input.

#include "types.h"
#include "stat.h"
#include "fcntl.h"
#include "user.h"

struct counts {
  int lines, words, bytes;
};

// Gives -1 if the input cannot be read.
static int
count(int fd, struct counts *counts)
{
  static char chunk[4096];
  int after_space = 1;
  for (;;) {
    int size = read(fd, chunk, sizeof(chunk));
    if (size <= 0)
      return size;
    counts->bytes += size;
    for (const char *c = chunk; c < chunk + size; c++) {
      int space = *c == ' ' || (*c >= '\t' && *c <= '\r');
      counts->lines += *c == '\n';
      counts->words += after_space && !space;
      after_space = space;
    }
  }
}

// A null path stands for standard input.
static void
report(const char *path)
{
  struct counts counts = {0};
  int fd = path ? open(path, O_RDONLY) : 0;
  if (fd < 0)
    printf(2, "wc: %s: no such file\n", path);
  else if (count(fd, &counts) < 0)
    printf(2, "wc: %s: cannot read\n", path ? path : "standard input");
  else
    printf(1, path ? "%d %d %d %s\n" : "%d %d %d\n", counts.lines, counts.words, counts.bytes,
           path);
  close(fd);
}

int
main(int argc, char *argv[])
{
  if (argc < 2)
    report(NULL);
  for (int i = 1; i < argc; i++)
    report(argv[i]);
  exit();
}
