// A file or a directory that has reached the largest size refuses more, and stays whole.
// Boot with FSBLOCKS=800 FSINODES=64
#include "../disk_room.h"

static void
the_largest_file(void)
{
  static char text[LARGEST_FILE + 1];
  for (int i = 0; i < COUNT(text); i++)
    text[i] = (char)(i % 251);
  int fd = must_open("file", O_CREATE | O_RDWR);
  EQUAL(write(fd, text, LARGEST_FILE - 1), LARGEST_FILE - 1);
  EQUAL(write(fd, text + LARGEST_FILE - 1, 2), 1);
  EQUAL(write(fd, text, 1), -1);
  EQUAL(write(fd, text, sizeof(text)), -1);
  EQUAL(read(fd, text, 1), 0);

  memset(text, 0, sizeof(text));
  EQUAL(read(must_open("file", O_RDONLY), text, sizeof(text)), LARGEST_FILE);
  for (int i = 0; i < LARGEST_FILE; i++)
    EQUAL(text[i], (char)(i % 251));
  EQUAL(unlink("file"), 0);
}

static void
the_largest_directory(void)
{
  struct stat status;
  make_file("/target", "x", 1);
  int count = 0;
  while (link("/target", numbered(count)) == 0)
    count++;
  EQUAL(count + 2, LARGEST_FILE / sizeof(struct dirent));
  EQUAL(open("new", O_CREATE | O_RDWR), -1);
  EQUAL(mkdir("new"), -1);
  EQUAL(mknod("new", 1, 1), -1);
  EQUAL(stat("/target", &status), 0);
  EQUAL(status.nlink, 1 + count);
  EQUAL(stat(".", &status), 0);
  CHECK(status.nlink == 1 && status.size == LARGEST_FILE);

  EQUAL(unlink(numbered(count - 1)), 0);
  EQUAL(mkdir(numbered(count - 1)), 0);
  remove_numbered(count);
  EQUAL(unlink("/target"), 0);
}

int
main(void)
{
  struct disk_room room;
  measure_disk(&room);
  RUN_ON_DISK(the_largest_file, &room);
  RUN_ON_DISK(the_largest_directory, &room);
  pass();
}
