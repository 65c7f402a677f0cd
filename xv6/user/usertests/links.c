// Tests of link and unlink.

#include "usertests.h"

static void
two_names(void)
{
  make_file("a", 700, 1);
  CHECK(mkdir("d") == 0 && link("a", "d/b") == 0);
  CHECK(status_of("a").nlink == 2 && status_of("a").ino == status_of("d/b").ino);
  make_file("d/b", 900, 2);
  check_file("a", 900, 2);
  CHECK(unlink("a") == 0 && !exists("a") && status_of("d/b").nlink == 1);
  check_file("d/b", 900, 2);
}

static void
refused_links(void)
{
  make_file("a", 10, 1);
  make_file("b", 20, 2);
  CHECK(mkdir("d") == 0);
  CHECK(link("a", "b") == -1 && link("a", "a") == -1 && link("a", "missing/c") == -1);
  CHECK(link("missing", "c") == -1 && link("d", "c") == -1 && !exists("c"));
  CHECK(status_of("a").nlink == 1 && status_of("d").nlink == 1);
  check_file("b", 20, 2);
}

static void
unlink_while_open(void)
{
  int writer = create("f"), reader = open("f", O_RDONLY);
  CHECK(unlink("f") == 0);
  write_stream(writer, 2000, 1, PAGE);
  make_file("f", 3000, 2);

  struct stat status;
  CHECK(fstat(reader, &status) == 0 && status.nlink == 0);
  read_stream(reader, 2000, 1, PAGE);
  check_file("f", 3000, 2);
}

static void
inodes_are_reused(void)
{
  // More files than the disk has inodes, one after another.
  for (int i = 0; i < 300; i++)
    CHECK(close(create("f")) == 0 && unlink("f") == 0);
}

const struct test link_tests[] = {
    TEST(two_names), TEST(refused_links), TEST(unlink_while_open), TEST(inodes_are_reused), {0},
};
