// Tests of directories and paths.

#include "usertests.h"

static void
nested_directories(void)
{
  CHECK(mkdir("a/b") == -1);
  CHECK(mkdir("a") == 0 && mkdir("a/b") == 0 && mkdir("a/c") == 0 && mkdir("a") == -1);
  CHECK(status_of("a").type == T_DIR && status_of("a").nlink == 3);
  CHECK(unlink("a/c") == 0 && status_of("a").nlink == 2);
  make_file("a/b/f", 100, 1);
  CHECK(chdir("a/b") == 0);
  check_file("f", 100, 1);
}

static void
path_spellings(void)
{
  CHECK(mkdir("d") == 0);
  make_file("d/f", 10, 2);
  check_file("./d//f", 10, 2);
  check_file("d/../d/./f", 10, 2);
  CHECK(status_of("d/").ino == status_of("d").ino);
  CHECK(status_of("/").ino == ROOTINO && status_of("//../..").ino == ROOTINO);
}

static void
file_is_no_directory(void)
{
  make_file("f", 64, 3);
  CHECK(chdir("f") == -1 && mkdir("f") == -1 && mkdir("f/d") == -1);
  CHECK(open("f/g", O_CREATE) == -1 && unlink("f/g") == -1 && link("f", "f/g") == -1);
  check_file("f", 64, 3);
}

static void
directory_is_no_file(void)
{
  CHECK(mkdir("d") == 0);
  CHECK(open("d", O_WRONLY) == -1 && open("d", O_RDWR) == -1);
  CHECK(open("d", O_RDWR | O_CREATE) == -1);
  CHECK(write(open("d", O_RDONLY), "x", 1) == -1);
}

static void
removing_directories(void)
{
  CHECK(mkdir("d") == 0);
  make_file("d/f", 0, 0);
  CHECK(unlink("d") == -1 && unlink("d/f") == 0);
  CHECK(unlink("d/.") == -1 && unlink("d/..") == -1 && unlink("/") == -1);
  CHECK(unlink("d") == 0 && !exists("d") && unlink("d") == -1);
}

// Anything made there could never be reached or freed.
static void
removed_working_directory(void)
{
  CHECK(mkdir("d") == 0 && chdir("d") == 0 && unlink("../d") == 0);
  CHECK(open("f", O_CREATE) == -1 && mkdir("e") == -1 && link("/echo", "g") == -1);
  CHECK(chdir("/") == 0);
}

static void
long_names(void)
{
  make_file("fourteen-bytes-and-more", 5, 4);
  check_file("fourteen-bytes", 5, 4);
  check_file("fourteen-bytes-or-so", 5, 4);
  CHECK(!exists("fourteen-byte") && mkdir("fourteen-bytes!") == -1);
}

static void
directory_entries(void)
{
  make_file("old", 0, 0);
  CHECK(unlink("old") == 0);
  make_file("f", 0, 0); // takes the freed entry

  struct dirent entries[4];
  CHECK(read(open(".", O_RDONLY), entries, sizeof(entries)) == 3 * sizeof(entries[0]));
  static const char *const names[] = {".", "..", "f"};
  for (int i = 0; i < 3; i++)
    CHECK(strcmp(entries[i].name, names[i]) == 0 && entries[i].inum == status_of(names[i]).ino);
}

static void
large_directory(void)
{
  enum { ENTRIES = NDIRECT * BSIZE / sizeof(struct dirent) + 5 };
  make_file("f", 1, 5);
  for (int i = 0; i < ENTRIES; i++)
    CHECK(link("f", numbered('n', i)) == 0);
  CHECK(status_of(numbered('n', ENTRIES - 1)).nlink == ENTRIES + 1);
}

// More rounds than the kernel has room for inodes in use, should a failure keep one.
static void
failures_release_inodes(void)
{
  for (int i = 0; i < NINODE + 5; i++) {
    const char *name = numbered('d', i);
    CHECK(mkdir(name) == 0);
    CHECK(mkdir(name) == -1 && open(name, O_RDWR) == -1);
    CHECK(link(name, "x") == -1 && exec(name, (char *[]){"x", NULL}) == -1);
    CHECK(chdir(name) == 0 && !exists("x/y") && unlink(".") == -1 && chdir("..") == 0);
    CHECK(unlink(name) == 0); // the disk may have fewer inodes than the kernel has room for
  }
}

const struct test directory_tests[] = {
    TEST(nested_directories),
    TEST(path_spellings),
    TEST(file_is_no_directory),
    TEST(directory_is_no_file),
    TEST(removing_directories),
    TEST(removed_working_directory),
    TEST(long_names),
    TEST(directory_entries),
    TEST(large_directory),
    TEST(failures_release_inodes),
    {0},
};
