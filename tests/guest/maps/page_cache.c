// A file has one content, for all its shared maps and for read, write and exec. Once a file's last
// map has gone, `read` shows what is on the disk.
#include "../file_maps.h"
#include "../out_of_memory.h"

static char bytes[3 * PAGE];

static void
maps_read_and_write_agree_at_once(void)
{
  int fd = new_file("file", 3 * PAGE, 'o');
  char *map = map_file(fd, 0, 3);
  char *read_only = must_map(0, 3, PROT_READ, MAP_SHARED, must_open("file", O_RDONLY), 0);
  EQUAL(map[0], 'o');
  write_at(fd, PAGE - 1, "wr", 2); // one page has been touched, and the other has not
  CHECK(same_bytes(map + PAGE - 2, "owro", 4) && same_bytes(read_only + PAGE - 2, "owro", 4));
  memmove(map + 2 * PAGE - 1, "st", 2);
  CHECK(file_has(fd, 2 * PAGE - 2, "osto", 4) && same_bytes(read_only, map, 3 * PAGE));
}

static void
other_names_and_offsets_lead_to_the_same_frames(void)
{
  struct pmap_page ours, theirs;
  int fd = new_file("file", 3 * PAGE, 'o'), other = new_file("other", 1, 'o');
  EQUAL(link("file", "alias"), 0);
  char *low = map_file(fd, 0, 2), *high = map_file(must_open("alias", O_RDWR), 1, 2);
  char *stranger = map_file(other, 0, 1);
  low[PAGE + 5] = 'l';
  high[6] = high[PAGE] = 'h';
  CHECK(high[5] == 'l' && low[PAGE + 6] == 'h' && low[6] == 'o');

  CHECK(pmap_page(0, (uint)low + PAGE, &ours) == 0 && pmap_page(0, (uint)high, &theirs) == 0);
  CHECK(ours.frame == theirs.frame && ours.holders == 2);
  struct pmap_region one = region_from(low), two = region_from(high), three = region_from(stranger);
  CHECK(one.kind == PMAP_FILE_MAP && one.shared_number == two.shared_number);
  CHECK(one.shared_count == 2 && three.shared_count == 1);
  CHECK(three.shared_number != one.shared_number);

  must_unmap(high, 2);
  must_unmap(low, 2);
  CHECK(file_has(fd, PAGE + 4, "olho", 4) && file_has(fd, 2 * PAGE, "ho", 2));
  CHECK(unlink("alias") == 0 && unlink("other") == 0);
}

static void
a_private_map_copies_what_the_cache_has_and_then_goes_its_own_way(void)
{
  int fd = new_file("file", 10, 'o');
  char *shared = map_file(fd, 0, 1);
  shared[0] = shared[10] = 's';
  char *private = must_map(0, 1, READ_WRITE, MAP_PRIVATE, fd, 0);
  private[1] = 'p';
  shared[2] = 's';
  CHECK(same_bytes(private, "spo", 3) && private[10] == 0 && file_has(fd, 0, "sos", 3));
}

static void
appended_bytes_show_in_a_map_and_outlast_it(void)
{
  int fd = new_file("file", 4, 'h');
  char *map = map_file(fd, 0, 3);
  map[0] = '1';
  EQUAL(write(fd, "record", 6), 6);
  EQUAL(write(fd, memset(bytes, 'g', 2 * PAGE), 2 * PAGE), 2 * PAGE);
  CHECK(same_bytes(map, "1hhhrecord", 10) && all_are(map + 10, 2 * PAGE, 'g'));
  map[2 * PAGE] = 'm'; // this page lay past the end when it was mapped
  must_unmap(map, 3);
  CHECK(file_has(fd, 0, "1hhhrecordg", 11) && file_has(fd, 2 * PAGE - 1, "gmg", 3));
}

static void
what_a_map_stored_past_the_end_never_becomes_content(void)
{
  int fd = new_file("file", 0, 0);
  char *map = memset(map_file(fd, 0, 3), '!', 3 * PAGE);
  EQUAL(msync(map, 3 * PAGE, MS_SYNC), 0);
  EQUAL(size_of(fd), 0);
  write_at(fd, 0, "a", 1);
  map[1] = map[2 * PAGE] = '!';
  write_at(fd, 2 * PAGE + 50, "z", 1);
  bytes[0] = 'a';
  bytes[2 * PAGE + 50] = 'z';
  CHECK(same_bytes(map, bytes, 2 * PAGE + 51));
  must_unmap(map, 3);
  write_at(fd, 3 * PAGE - 1, "", 1);
  CHECK(file_has(fd, 0, bytes, 3 * PAGE));
}

static void
a_file_can_be_moved_down_within_its_own_map(void)
{
  enum { SHIFT = 3, SIZE = 3 * PAGE - 2 * SHIFT };
  int fd = new_file("file", 0, 0);
  for (int i = 0; i < 3 * PAGE; i++)
    bytes[i] = (char)(i % 251);
  write_at(fd, 0, bytes, 3 * PAGE);
  char *map = map_file(fd, 0, 3);
  write_at(fd, 0, map + SHIFT, SIZE + SHIFT);
  CHECK(lseek(fd, SHIFT, SEEK_SET) == SHIFT && read(fd, map, SIZE) == SIZE);
  write_at(fd, 0, map, SIZE);
  CHECK(lseek(fd, 0, SEEK_SET) == 0 && read(fd, map, SIZE) == SIZE);
  must_unmap(map, 3);
  CHECK(file_has(fd, 0, bytes + 2 * SHIFT, SIZE));
}

static void
a_file_can_be_extended_by_what_its_map_holds_past_the_end(void)
{
  int fd = new_file("file", 2, 'o');
  char *map = map_file(fd, 0, 1);
  strcpy(map + 2, "new");
  EQUAL(write(fd, map + 2, 3), 3);
  must_unmap(map, 1);
  CHECK(file_has(fd, 0, "oonew", 5));
}

static void
exec_the_copy(void)
{
  exec("file", (char *[]){"finish", 0});
  CHECK(!"exec returned");
}

static void
exec_runs_a_program_that_is_only_in_the_cache(void)
{
  int original = must_open("tester", O_RDONLY), size = size_of(original);
  char *map = map_file(new_file("file", size, 0), 0, size / PAGE + 1);
  EQUAL(read(original, map, size), size);
  in_child(exec_the_copy);
}

static uint
inode_of(int fd)
{
  struct stat status;
  EQUAL(fstat(fd, &status), 0);
  return status.ino;
}

static void
a_removed_files_pages_reach_no_other_file(void)
{
  int fd = new_file("file", PAGE, 'r');
  uint inode = inode_of(fd);
  char *removed = memset(map_file(fd, 0, 2), 'R', 2 * PAGE);
  CHECK(close(fd) == 0 && unlink("file") == 0);

  int second = new_file("other", PAGE, 's');
  CHECK(inode_of(second) != inode && all_are(map_file(second, 0, 1), PAGE, 's'));
  CHECK(all_are(removed, 2 * PAGE, 'R'));
  must_unmap(removed, 2);

  int heir = new_file("file", 1, 'h');
  char *map = map_file(heir, 0, 2);
  CHECK(inode_of(heir) == inode && map[0] == 'h' && all_are(map + 1, 2 * PAGE - 1, 0));
  EQUAL(unlink("other"), 0);
}

static void
a_page_is_cached_once_and_gets_its_entry_when_it_is_touched(void)
{
  int fd = new_file("file", 3 * PAGE, 'o');
  map_pages(1, PRIVATE); // its page table serves the other maps too
  int spare = spare_pages();
  char *first = map_file(fd, 0, 3), *second = map_file(fd, 0, 3);
  EQUAL(region_from(second).untouched, 3);
  first[0] = second[PAGE];
  EQUAL(region_from(second).resident, 1);
  EQUAL(spare - spare_pages(), 3 + 1); // and one for the index
  must_unmap(first, 3);
  must_unmap(second, 2);
  EQUAL(spare - spare_pages(), 1 + 1);
  must_unmap(second + 2 * PAGE, 1);
  EQUAL(spare_pages(), spare);
}

static void
a_map_that_the_cache_has_no_room_for_changes_nothing(void)
{
  struct reservers reservers;
  int fd = new_file("file", PAGE, 'o');
  int stranger = must_open("README", O_RDONLY);
  reserve_all_but(&reservers, 6);
  char *kept = map_file(fd, 0, 1);
  *kept = 'k';
  REFUSED(mmap(0, 8 * PAGE, READ_WRITE, MAP_SHARED, fd, 0));
  REFUSED(mmap(kept - 7 * PAGE, 8 * PAGE, PROT_READ, MAP_SHARED | MAP_FIXED, stranger, 0));
  EQUAL(*kept, 'k');
  release_reservers(&reservers);
  crew_join(&reservers.crew);
}

// The kernel has fewer places for inodes than this, so none may stay taken.
static void
a_file_leaves_the_cache_with_its_last_map(void)
{
  for (int i = 0; i < NINODE + 5; i++) {
    int fd = new_file(numbered(i), 0, 0);
    must_unmap(map_file(fd, 0, 1), 1);
    close(fd);
  }
  for (int i = 0; i < NINODE + 5; i++)
    EQUAL(unlink(numbered(i)), 0);
}

int
main(int argc, char **argv)
{
  take_role(argc, argv);
  RUN(maps_read_and_write_agree_at_once);
  RUN(other_names_and_offsets_lead_to_the_same_frames);
  RUN(a_private_map_copies_what_the_cache_has_and_then_goes_its_own_way);
  RUN(appended_bytes_show_in_a_map_and_outlast_it);
  RUN(what_a_map_stored_past_the_end_never_becomes_content);
  RUN(a_file_can_be_moved_down_within_its_own_map);
  RUN(a_file_can_be_extended_by_what_its_map_holds_past_the_end);
  RUN(exec_runs_a_program_that_is_only_in_the_cache);
  RUN(a_removed_files_pages_reach_no_other_file);
  RUN(a_page_is_cached_once_and_gets_its_entry_when_it_is_touched);
  RUN(a_map_that_the_cache_has_no_room_for_changes_nothing);
  RUN(a_file_leaves_the_cache_with_its_last_map);
  pass();
}
