// mkfs makes an xv6 disk image out of host files. This file is its command line.

#include "mkfs.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
  MAX_BLOCKS = 1 << 21, // 1 GiB, as an old image is read into memory whole
  MAX_INODES = 1 << 16, // a directory entry has 16 bits for the number
};

void
die(const char *format, ...)
{
  va_list values;
  va_start(values, format);
  (void)fputs("mkfs: ", stderr);
  (void)vfprintf(stderr, format, values);
  (void)fputc('\n', stderr);
  va_end(values);
  exit(EXIT_FAILURE);
}

void *
allocate(size_t size)
{
  void *memory = calloc(1, size);
  if (!memory)
    die("out of memory");
  return memory;
}

static uint
parse_count(const char *text, const char *what, long limit)
{
  char *end = NULL;
  long count = strtol(text, &end, 10);
  if (*end != '\0' || count < 1 || count > limit)
    die("the number of %s must be from 1 to %ld, not '%s'", what, limit, text);
  return count;
}

int
main(int argc, char *argv[])
{
  if (argc == 3 && strcmp(argv[1], "--retire") == 0) {
    retire_image(argv[2]);
    return EXIT_SUCCESS;
  }

  uint blocks = 0, inodes = 0;
  bool update = argc > 1 && strcmp(argv[1], "--update") == 0;
  int next = 1 + update;
  for (; next + 1 < argc; next += 2) {
    if (strcmp(argv[next], "-b") == 0)
      blocks = parse_count(argv[next + 1], "blocks", MAX_BLOCKS);
    else if (strcmp(argv[next], "-i") == 0)
      inodes = parse_count(argv[next + 1], "inodes", MAX_INODES);
    else
      break;
  }
  if (blocks == 0 || inodes == 0 || next == argc || argv[next][0] == '-')
    die("usage: mkfs [--update] -b BLOCKS -i INODES IMAGE [FILE...]\n"
        "         or: mkfs --retire IMAGE");

  struct image image = build_image(blocks, inodes, argv + next + 1, argc - next - 1);
  if (!update || !update_image(argv[next], &image))
    install_image(argv[next], &image);
  free(image.bytes);
  return EXIT_SUCCESS;
}
