// Maps of files.
#include "../disk_room.h"
#include "../files.h"
#include "../mapping.h"

enum { SIZE = 2 * PAGE + 100 };

static char bytes[3 * PAGE];

// A file whose pages are filled with a, b and c.
static int
open_new_file(int mode)
{
  for (int i = 0; i < SIZE; i++)
    bytes[i] = (char)('a' + i / PAGE);
  make_file("file", bytes, SIZE);
  return must_open("file", mode);
}

static const char *
file_now(void)
{
  int fd = must_open("file", O_RDONLY);
  EQUAL(read(fd, bytes, sizeof(bytes)), SIZE);
  close(fd);
  return bytes;
}

static void
a_private_map_reads_the_file_and_never_writes_it(void)
{
  int fd = open_new_file(O_RDONLY);
  char *start = must_map(0, 3, READ_WRITE, MAP_PRIVATE, fd, PAGE), first;
  CHECK(all_are(start, PAGE, 'b') && all_are(start + PAGE, 100, 'c'));
  CHECK(all_are(start + PAGE + 100, 2 * PAGE - 100, 0));
  CHECK(read(fd, &first, 1) == 1 && first == 'a');
  start[0] = '!';
  EQUAL(msync(start, PAGE, MS_SYNC), 0);
  EQUAL(munmap(start, 3 * PAGE), 0);
  EQUAL(file_now()[PAGE], 'b');
}

static void
written_pages_go_back_and_the_file_does_not_grow(void)
{
  int fd = open_new_file(O_RDWR);
  char *start = must_map(0, 4, READ_WRITE, MAP_SHARED, fd, 0);
  EQUAL(start[0], 'a');
  EQUAL(write(fd, "w", 1), 1);
  start[2 * PAGE] = start[SIZE] = start[3 * PAGE] = '1';
  CHECK(kernel_writes(start + PAGE, 1));
  EQUAL(msync(start, 4 * PAGE, MS_SYNC), 0);
  CHECK(file_now()[0] == 'w' && bytes[PAGE] == '.' && bytes[2 * PAGE] == '1');

  // A part that is split off keeps its offset.
  EQUAL(write(fd, bytes + 1, PAGE - 1), PAGE - 1);
  EQUAL(write(fd, "w", 1), 1);
  start[2 * PAGE] = '2';
  EQUAL(munmap(start, 2 * PAGE), 0);
  EQUAL(mprotect(start + 2 * PAGE, PAGE, PROT_NONE), 0);
  EQUAL(munmap(start + 2 * PAGE, PAGE), 0);
  CHECK(file_now()[PAGE] == 'w' && bytes[2 * PAGE] == '2');
}

static char *mapped;

static void
write_and_exit(void)
{
  mapped[0] = 'x';
}

static void
write_and_exec(void)
{
  mapped[1] = 'e';
  exec("tester", (char *[]){"finish", 0});
}

static void
write_and_die(uint address)
{
  mapped[2] = 'd';
  load(address);
}

static void
a_store_outlasts_exit_exec_and_death(void)
{
  int fd = open_new_file(O_RDWR);
  mapped = must_map(0, 1, READ_WRITE, MAP_SHARED, fd, 0);
  close(fd);
  in_child(write_and_exit);
  EQUAL(file_now()[0], 'x');
  in_child(write_and_exec);
  EQUAL(file_now()[1], 'e');
  faults(write_and_die, 0, "null pointer read");
  CHECK(same_bytes(file_now(), "xeda", 4) && same_bytes(mapped, "xeda", 4));
}

static void
a_map_can_be_the_buffer_of_its_own_file(void)
{
  int fd = open_new_file(O_RDWR);
  char *start = must_map(0, 4, READ_WRITE, MAP_SHARED, fd, 0);
  EQUAL(write(fd, start + PAGE, PAGE), PAGE);
  EQUAL(read(fd, start + 3 * PAGE - 1, 2), 2);
  CHECK(all_are(file_now(), 2 * PAGE, 'b') && start[3 * PAGE] == 'b');
}

static void
an_unlinked_file_lasts_as_long_as_its_maps(void)
{
  struct disk_room room;
  unlink("file");
  measure_disk(&room);
  int fd = open_new_file(O_RDWR);
  mapped = must_map(0, 3, READ_WRITE, MAP_SHARED, fd, 0);
  close(fd);
  EQUAL(unlink("file"), 0);
  close(open_new_file(O_RDONLY));
  in_child(write_and_exit);
  EQUAL(munmap(mapped + PAGE, PAGE), 0);
  must_map(mapped, 3, PROT_READ, PRIVATE | MAP_FIXED, -1, 0);
  EQUAL(file_now()[0], 'a');
  EQUAL(unlink("file"), 0);
  check_disk_room(&room);
}

static void
a_map_gets_no_right_that_its_descriptor_lacks(void)
{
  int fd = open_new_file(O_RDONLY), ends[2];
  REFUSED(mmap(0, PAGE, READ_WRITE, MAP_SHARED, fd, 0));
  char *start = must_map(0, 1, PROT_READ, MAP_SHARED, fd, 0);
  REFUSED(mprotect(start, PAGE, READ_WRITE));
  faults(store, (uint)start, READ_ONLY);
  REFUSED(mmap(0, PAGE, PROT_READ, MAP_PRIVATE, fd, 1));
  REFUSED(mmap(0, PAGE, PROT_READ, MAP_PRIVATE, fd, -PAGE));
  REFUSED(msync(start, 2 * PAGE, MS_SYNC));
  REFUSED(msync(start, PAGE, MS_SYNC | MS_ASYNC));
  EQUAL(pipe(ends), 0);
  int others[] = {must_open("file", O_WRONLY), must_open(".", O_RDONLY), ends[0], 1, NOFILE, -1};
  for (int i = 0; i < COUNT(others); i++)
    REFUSED(mmap(0, PAGE, PROT_READ, MAP_PRIVATE, others[i], 0));
}

int
main(int argc, char **argv)
{
  take_role(argc, argv);
  RUN(a_private_map_reads_the_file_and_never_writes_it);
  RUN(written_pages_go_back_and_the_file_does_not_grow);
  RUN(a_store_outlasts_exit_exec_and_death);
  RUN(a_map_can_be_the_buffer_of_its_own_file);
  RUN(an_unlinked_file_lasts_as_long_as_its_maps);
  RUN(a_map_gets_no_right_that_its_descriptor_lacks);
  pass();
}
