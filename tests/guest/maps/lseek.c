// lseek, writes past the end of a file, and writes under a map that fill the disk.
// Boot with FSBLOCKS=800 FSINODES=64
#include "../disk_room.h"
#include "../file_maps.h"

static void
it_counts_from_the_start_the_offset_or_the_end(void)
{
  int fd = new_file("file", 0, 0), twin = dup(fd);
  write_at(fd, 0, "abcdef", 6);
  EQUAL(lseek(fd, 1, SEEK_SET), 1);
  EQUAL(lseek(twin, 2, SEEK_CUR), 3);
  EQUAL(write(fd, "D", 1), 1);
  EQUAL(lseek(fd, -1, SEEK_END), 5);
  EQUAL(write(twin, "FG", 2), 2);
  CHECK(file_has(fd, 0, "abcDeFG", 7));

  char byte;
  EQUAL(lseek(fd, 100, SEEK_END), 107);
  CHECK(read(fd, &byte, 1) == 0 && write(fd, &byte, 0) == 0 && size_of(fd) == 7);
  EQUAL(unlink("file"), 0);
}

static void
a_refusal_leaves_the_offset(void)
{
  int fd = new_file("file", 10, 'o'), ends[2];
  const int bad[][2] = {{-1, SEEK_SET},   {-11, SEEK_CUR},   {-11, SEEK_END}, {MOST, SEEK_CUR},
                        {MOST, SEEK_END}, {LEAST, SEEK_CUR}, {0, 3},          {0, -1}};
  for (int i = 0; i < COUNT(bad); i++)
    CHECK(lseek(fd, bad[i][0], bad[i][1]) == -1 && lseek(fd, 0, SEEK_CUR) == 10);
  EQUAL(pipe(ends), 0);
  const int others[] = {ends[0], ends[1], 1, NOFILE - 1, NOFILE, -1};
  for (int i = 0; i < COUNT(others); i++)
    EQUAL(lseek(others[i], 0, SEEK_SET), -1);
  EQUAL(unlink("file"), 0);
}

static void
a_gap_reads_as_zeros_up_to_the_largest_size(void)
{
  close(new_file("file", LARGEST_FILE, '!')); // the next file gets these blocks
  int fd = new_file("file", 1, 'a');
  const int too_far[] = {LARGEST_FILE, MOST};
  for (int i = 0; i < COUNT(too_far); i++)
    CHECK(lseek(fd, too_far[i], SEEK_SET) > 0 && write(fd, "z", 1) == -1 && size_of(fd) == 1);

  CHECK(lseek(fd, LARGEST_FILE - 1, SEEK_SET) > 0 && write(fd, "zz", 2) == 1);
  EQUAL(size_of(fd), LARGEST_FILE);
  char *map = map_file(fd, 0, LARGEST_FILE / PAGE + 1);
  CHECK(map[0] == 'a' && all_are(map + 1, LARGEST_FILE - 2, 0) && map[LARGEST_FILE - 1] == 'z');
  EQUAL(unlink("file"), 0);
}

// Fills the disk but for so many blocks, and returns how many numbered files that took.
static int
leave_free(int blocks)
{
  int bytes;
  close(new_file("spare", blocks * BSIZE, 0));
  int files = use_all_blocks(&bytes);
  EQUAL(unlink("spare"), 0);
  return files;
}

// The sizes lie before, at and after the point at which a file needs its indirect block.
static void
a_gap_that_does_not_fit_gives_its_blocks_back(void)
{
  const int sizes[] = {100, (NDIRECT - 2) * BSIZE, NDIRECT * BSIZE, (NDIRECT + 1) * BSIZE + 1};
  int fds[COUNT(sizes)];
  for (int i = 0; i < COUNT(sizes); i++) {
    fds[i] = new_file("file", sizes[i], 'o');
    EQUAL(unlink("file"), 0);
  }
  int last = new_file("file", 0, 0), files = leave_free(5);
  for (int i = 0; i < COUNT(sizes); i++) {
    CHECK(lseek(fds[i], 6 * BSIZE, SEEK_END) > 0 && write(fds[i], "z", 1) == -1);
    CHECK(size_of(fds[i]) == sizes[i] && file_has(fds[i], sizes[i] - 1, "o", 1));
  }
  EQUAL(fill_file(last), 5 * BSIZE);
  remove_numbered(files);
  EQUAL(unlink("file"), 0);
}

// The first write finds a block for its bytes but no indirect block. The second finds both, once.
static void
a_write_that_fills_the_disk_leaves_the_map_agreeing(void)
{
  enum { DIRECT = NDIRECT * BSIZE };
  static char bytes[4 * BSIZE];
  int fd = new_file("file", DIRECT, 'o');
  close(new_file("one", BSIZE, 0));
  char *map = map_file(fd, 0, 3);
  int files = leave_free(1);
  EQUAL(write(fd, memset(bytes, 'n', sizeof bytes), sizeof bytes), -1);
  CHECK(all_are(map + DIRECT, sizeof bytes, 0));

  EQUAL(unlink("one"), 0);
  EQUAL(write(fd, bytes, sizeof bytes), BSIZE);
  CHECK(all_are(map + DIRECT, BSIZE, 'n') && all_are(map + DIRECT + BSIZE, PAGE, 0));
  map[DIRECT + 1] = 'm';
  must_unmap(map, 3);
  CHECK(size_of(fd) == DIRECT + BSIZE && file_has(fd, DIRECT - 1, "onmn", 4));
  remove_numbered(files);
  EQUAL(unlink("file"), 0);
}

int
main(void)
{
  struct disk_room room;
  measure_disk(&room);
  enter_new_directory("/case");
  RUN(it_counts_from_the_start_the_offset_or_the_end);
  RUN(a_refusal_leaves_the_offset);
  RUN(a_gap_reads_as_zeros_up_to_the_largest_size);
  RUN(a_gap_that_does_not_fit_gives_its_blocks_back);
  RUN(a_write_that_fills_the_disk_leaves_the_map_agreeing);
  remove_own_directory("/case");
  check_disk_room(&room);
  pass();
}
