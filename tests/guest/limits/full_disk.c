// A disk with no inode or no block left gives -1, and loses neither.
// Boot with FSBLOCKS=800 FSINODES=64
#include "../disk_room.h"

static int
links_to(char *path)
{
  struct stat status;
  EQUAL(stat(path, &status), 0);
  return status.nlink;
}

static void
no_inode_left(void)
{
  int count = use_all_inodes();
  CHECK(count > 0 && count < 64);
  EQUAL(open("new", O_CREATE | O_RDWR), -1);
  EQUAL(mkdir("new"), -1);
  EQUAL(mknod("new", 1, 1), -1);
  CHECK(!exists("new"));
  EQUAL(links_to("."), 1);

  // An inode is free once it has neither a name nor a user.
  int fd = must_open(numbered(0), O_CREATE | O_RDWR);
  EQUAL(unlink(numbered(0)), 0);
  EQUAL(mkdir(numbered(0)), -1);
  close(fd);
  EQUAL(mkdir(numbered(0)), 0);
  remove_numbered(count);
}

static void
no_block_left(void)
{
  int bytes, count = use_all_blocks(&bytes);
  CHECK(bytes > 0);
  EQUAL(mkdir("new"), -1);
  CHECK(!exists("new"));
  EQUAL(links_to("."), 1);

  // Names fit until the directory needs another block.
  int names = count, first_links = 1;
  for (; link("naaa", numbered(names)) == 0; names++)
    first_links++;
  EQUAL(names + 2, BSIZE / sizeof(struct dirent));
  EQUAL(links_to("naaa"), first_links);
  EQUAL(open("new", O_CREATE | O_RDWR), -1);
  EQUAL(mknod("new", 1, 1), -1);

  // Writing over what is there needs no block.
  int fd = must_open("naaa", O_WRONLY);
  EQUAL(write(fd, "over", 4), 4);
  close(fd);
  remove_numbered(names);
}

// The file's next block needs the indirect block too, and the disk has only one of the two.
static void
one_block_left(void)
{
  static char blocks[(NDIRECT + 1) * BSIZE];
  struct stat status;
  make_file("spare", "x", 1);
  int fd = must_open("direct", O_CREATE | O_RDWR);
  EQUAL(write(fd, blocks, NDIRECT * BSIZE - 10), NDIRECT * BSIZE - 10);
  int bytes, count = use_all_blocks(&bytes);
  EQUAL(unlink("spare"), 0);
  EQUAL(write(fd, blocks, BSIZE), 10);
  EQUAL(write(fd, blocks, 1), -1);
  EQUAL(fstat(fd, &status), 0);
  EQUAL(status.size, NDIRECT * BSIZE);
  remove_numbered(count);
  EQUAL(write(fd, blocks, BSIZE), BSIZE);
  EQUAL(unlink("direct"), 0);
}

// Several writers meet the end of the disk together.
static void
a_race_for_the_last_block(void)
{
  enum { WRITERS = 6 };
  struct crew crew;
  crew_open(&crew);
  for (int i = 0; i < WRITERS; i++) {
    int fd = must_open(numbered(i), O_CREATE | O_WRONLY);
    if (crew_fork(&crew) == 0) {
      fill_file(fd);
      finish();
    }
    close(fd);
  }
  EQUAL(crew.size, WRITERS);
  crew_join(&crew);
  EQUAL(mkdir("new"), -1);
  remove_numbered(WRITERS);
}

int
main(void)
{
  struct disk_room room;
  measure_disk(&room);
  RUN_ON_DISK(no_inode_left, &room);
  RUN_ON_DISK(no_block_left, &room);
  RUN_ON_DISK(one_block_left, &room);
  RUN_ON_DISK(a_race_for_the_last_block, &room);
  pass();
}
