// Odd uses of directories and devices are refused, and lose no inode or block.
// Boot with FSBLOCKS=800 FSINODES=64
#include "../disk_room.h"

static char *wrong_argv[] = {"wrong", 0};

// Nothing may be made there, since nothing would ever free it.
static void
in_a_removed_directory(void)
{
  make_file("file", "x", 1);
  enter_new_directory("gone");
  EQUAL(unlink("/case/gone"), 0);
  EQUAL(open("new", O_CREATE | O_RDWR), -1);
  EQUAL(mkdir("new"), -1);
  EQUAL(mknod("new", 1, 1), -1);
  EQUAL(link("/case/file", "new"), -1);
  EQUAL(unlink("/case/file"), 0);
}

// The parent's inode is free by now, and is then reused for a file.
static void
up_from_a_removed_directory(void)
{
  enter_new_directory("outer");
  enter_new_directory("inner");
  EQUAL(unlink("/case/outer/inner"), 0);
  EQUAL(unlink("/case/outer"), 0);
  for (int round = 0; round < 2; round++) {
    EQUAL(open("..", O_RDONLY), -1);
    EQUAL(chdir(".."), -1);
    EQUAL(mkdir("../new"), -1);
    EQUAL(link("..", "/case/new"), -1);
    EQUAL(exec("..", wrong_argv), -1);
    make_file("/case/heir", "x", 1);
  }
  EQUAL(unlink("/case/heir"), 0);
}

static void
dots_and_slashes(void)
{
  char *paths[] = {".", "..", "/", "//", "/.", "/..", "d/.", "d/..", "d/./", "d/../..", ""};
  make_file("file", "x", 1);
  EQUAL(mkdir("d"), 0);
  for (int i = 0; i < COUNT(paths); i++) {
    EQUAL(unlink(paths[i]), -1);
    EQUAL(link(paths[i], "new"), -1);
    EQUAL(link("file", paths[i]), -1);
    EQUAL(mkdir(paths[i]), -1);
    EQUAL(mknod(paths[i], 1, 1), -1);
    EQUAL(open(paths[i], O_CREATE | O_RDWR), -1);
    EQUAL(open(paths[i], O_WRONLY), -1);
    EQUAL(exec(paths[i], wrong_argv), -1);
  }
  EQUAL(open("file/.", O_RDONLY), -1);
  EQUAL(mkdir("file/new"), -1);
  EQUAL(link("file", "file/new"), -1);
  EQUAL(chdir("file"), -1);
  EQUAL(unlink("/case"), -1);
  EQUAL(unlink("d"), 0);
  EQUAL(unlink("file"), 0);
}

static void
a_directory_cannot_be_written(void)
{
  int modes[] = {O_RDONLY, O_CREATE, 3, 4, 0x100, -1, LEAST};
  for (int i = 0; i < COUNT(modes); i++) {
    int fd = open(".", modes[i]);
    EQUAL(write(fd, "x", 1), -1);
    close(fd);
  }
}

static void
odd_device_numbers(void)
{
  short majors[] = {0, 2, 9, 10, 11, 0x100, 0x101, 0x7FFF, -1, -0x8000};
  char byte = 0;
  for (int i = 0; i < COUNT(majors); i++) {
    EQUAL(mknod("device", majors[i], majors[i]), 0);
    int fd = open("device", O_RDWR);
    EQUAL(read(fd, &byte, 1), -1);
    EQUAL(write(fd, &byte, 1), -1);
    EQUAL(exec("device", wrong_argv), -1);
    EQUAL(chdir("device"), -1);
    close(fd);
    EQUAL(unlink("device"), 0);
  }
}

// Loading it would wait for the keyboard.
static void
exec_of_the_console(void)
{
  EQUAL(exec("/console", wrong_argv), -1);
}

// One side makes and removes a directory while the others work in it and walk through it.
static void
a_directory_that_comes_and_goes(void)
{
  enum { LAPS = 60, WALKERS = 3 };
  struct crew crew;
  crew_open(&crew);
  for (int i = 0; i < WALKERS; i++)
    if (crew_fork(&crew) == 0) {
      for (int lap = 0; lap < LAPS; lap++) {
        chdir("/case/d");
        mkdir("/case/d/e");
        close(open("../d/e/../../d/.", O_RDONLY));
        unlink("/case/d/e");
      }
      finish();
    }
  for (int lap = 0; lap < LAPS; lap++) {
    mkdir("d");
    unlink("d");
  }
  EQUAL(crew.size, WALKERS);
  crew_join(&crew);
  unlink("d");
  CHECK(!exists("d"));
}

int
main(int argc, char **argv)
{
  struct disk_room room;
  take_role(argc, argv);
  measure_disk(&room);
  RUN_ON_DISK(in_a_removed_directory, &room);
  RUN_ON_DISK(up_from_a_removed_directory, &room);
  RUN_ON_DISK(dots_and_slashes, &room);
  RUN(a_directory_cannot_be_written);
  RUN_ON_DISK(odd_device_numbers, &room);
  RUN(exec_of_the_console);
  RUN_ON_DISK(a_directory_that_comes_and_goes, &room);
  pass();
}
