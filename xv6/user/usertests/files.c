// Tests of plain files and descriptors.

#include "usertests.h"

static void
file_sizes(void)
{
  // On each side of a block's end, and of the first block that needs the indirect one.
  static const int sizes[] = {
      0, 1, BSIZE - 1, BSIZE, BSIZE + 1, NDIRECT * BSIZE, NDIRECT * BSIZE + 1};
  for (int i = 0; i < (int)(sizeof(sizes) / sizeof(sizes[0])); i++) {
    const char *name = numbered('f', i);
    make_file(name, sizes[i], i);
    struct stat status = status_of(name);
    CHECK(status.type == T_FILE && status.nlink == 1 && status.dev == ROOTDEV);
    CHECK((int)status.size == sizes[i]);
    check_file(name, sizes[i], i);
  }
}

static void
unaligned_transfers(void)
{
  write_stream(create("f"), 9000, 1, 333);
  read_stream(open("f", O_RDONLY), 9000, 1, 1021);
  read_stream(open("f", O_RDONLY), 9000, 1, 7);
}

static void
largest_file(void)
{
  int fd = create("f");
  write_stream(fd, MAX_FILE_BYTES - 3, 2, PAGE);
  char tail[10];
  fill(tail, sizeof(tail), 2, MAX_FILE_BYTES - 3);
  CHECK(write(fd, tail, sizeof(tail)) == 3);
  CHECK(write(fd, tail, 1) == -1);
  check_file("f", MAX_FILE_BYTES, 2);
}

static void
overwrite_in_place(void)
{
  CHECK(write(create("f"), "abcdef", 6) == 6);
  int fd = create("f");
  char two[2];
  CHECK(write(fd, "X", 1) == 1 && read(fd, two, 2) == 2 && write(fd, "Y", 1) == 1);
  read_text(open("f", O_RDONLY), "XbcYef");
}

static void
open_modes(void)
{
  char c = 0;
  CHECK(open("f", O_RDONLY) == -1 && open("f", O_RDWR) == -1 && !exists("f"));
  make_file("f", 10, 3);
  CHECK(write(open("f", O_RDONLY), &c, 1) == -1);
  CHECK(read(open("f", O_WRONLY), &c, 1) == -1);
  check_file("f", 10, 3);
}

static void
bad_descriptors(void)
{
  int closed = create("f");
  CHECK(close(closed) == 0);
  const int bad[] = {closed, -1, NOFILE, 0x7FFFFFFF};
  for (uint i = 0; i < sizeof(bad) / sizeof(bad[0]); i++) {
    struct stat status;
    CHECK(read(bad[i], &status, 1) == -1 && write(bad[i], "x", 1) == -1);
    CHECK(close(bad[i]) == -1 && dup(bad[i]) == -1 && fstat(bad[i], &status) == -1);
  }
}

static void
descriptor_limit(void)
{
  int first = create("f"), last = first;
  for (int fd = first; fd >= 0; fd = dup(first))
    last = fd;
  CHECK(last == NOFILE - 1 && open("f", O_RDONLY) == -1);

  // A pipe needs two, and must hand back the one that it got.
  int ends[2];
  CHECK(close(last) == 0 && pipe(ends) == -1);
  CHECK(close(first) == 0);
  CHECK(open("f", O_RDONLY) == first && dup(first) == last);
}

static void
shared_offsets(void)
{
  int fd = create("f");
  CHECK(write(fd, "a", 1) == 1 && write(dup(fd), "b", 1) == 1);
  int child = start_child();
  if (child == 0) {
    CHECK(write(fd, "c", 1) == 1);
    pass();
  }
  CHECK(passed(child) && write(fd, "d", 1) == 1);
  read_text(open("f", O_RDONLY), "abcd");
}

static void
device_files(void)
{
  CHECK(mknod("nothing", 99, 0) == 0 && mknod("nothing", 1, 1) == -1);
  CHECK(status_of("nothing").type == T_DEV);
  char c = 0;
  int fd = open("nothing", O_RDWR);
  CHECK(read(fd, &c, 1) == -1 && write(fd, &c, 1) == -1);
}

const struct test file_tests[] = {
    TEST(file_sizes),       TEST(unaligned_transfers),
    TEST(largest_file),     TEST(overwrite_in_place),
    TEST(open_modes),       TEST(bad_descriptors),
    TEST(descriptor_limit), TEST(shared_offsets),
    TEST(device_files),     {0},
};
