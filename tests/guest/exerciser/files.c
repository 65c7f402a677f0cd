// The exerciser's files: `tester SEED CALLS`.
//
// Several processes read and write the same growing files, through maps that come and go and
// through read and write. The files hold counters. Each has one writer, which only ever raises it,
// and which says on the board what it is about to write and what it has written. So any process
// knows the bounds of what it may find, and a byte that is lost, stale or another file's shows.
#include "../file_maps.h"
#include "../threading.h"
#include "random.h"

enum { WORKERS = 4, ROUNDS = 5, FILES = 2, PAGES = 4, SLOTS = 64 };
enum { SPACING = PAGES * PAGE / SLOTS, JUNK = 0x7F7F7F7F };

static char *const names[FILES][2] = {{"a", "alias-of-a"}, {"b", "alias-of-b"}};

static struct {
  volatile int calls, checks;
  lock_t growth; // held to make a file longer, and to store past its end
  struct bounds {
    volatile int written, announced;
  } bounds[FILES][SLOTS];
} * board;

// A worker's hold on one file. It has a map of some of the pages, or of none.
static struct view {
  int fd, first_page, pages;
  char *map;
} views[FILES];

// The slot's place in the view's map, or null.
static volatile int *
in_map(const struct view *view, int slot)
{
  uint offset = slot * SPACING - view->first_page * PAGE;
  return offset < (uint)view->pages * PAGE ? (int *)(view->map + offset) : 0;
}

static void
drop_map(struct view *view)
{
  if (view->pages)
    must_unmap(view->map, view->pages);
  view->pages = 0;
}

// The new map is made first, so the pages that both cover stay in the cache.
static void
move_map(struct view *view)
{
  struct view moved = {.fd = view->fd, .first_page = below(PAGES)};
  moved.pages = 1 + below(PAGES - moved.first_page);
  moved.map = map_file(moved.fd, moved.first_page, moved.pages);
  drop_map(view);
  *view = moved;
}

static int
is_in_file(int file, int slot)
{
  return slot * SPACING < size_of(views[file].fd);
}

static void
raise_counter(int file, int slot)
{
  struct view *view = &views[file];
  struct bounds *bounds = &board->bounds[file][slot];
  int value = ++bounds->announced;
  if (!is_in_file(file, slot)) {
    lock_acquire(&board->growth);
    write_at(view->fd, slot * SPACING, &value, sizeof value);
    lock_release(&board->growth);
  } else if (in_map(view, slot) && !one_in(4)) {
    *in_map(view, slot) = value;
  } else {
    write_at(view->fd, slot * SPACING, &value, sizeof value);
  }
  bounds->written = value;
}

static void
store_past_the_end(int file, int slot)
{
  lock_acquire(&board->growth);
  if (!is_in_file(file, slot) && in_map(&views[file], slot))
    *in_map(&views[file], slot) = JUNK;
  lock_release(&board->growth);
}

// By the worker's own map, by a new shared or private map, or by read.
static int
fetch(const struct view *view, int slot)
{
  int offset = slot * SPACING, value;
  if (in_map(view, slot) && one_in(2))
    return *in_map(view, slot);
  if (one_in(2)) {
    int flags = one_in(2) ? MAP_SHARED : MAP_PRIVATE;
    char *page = must_map(0, 1, PROT_READ, flags, view->fd, offset / PAGE * PAGE);
    value = *(int *)(page + offset % PAGE);
    must_unmap(page, 1);
    return value;
  }
  EQUAL(lseek(view->fd, offset, SEEK_SET), offset);
  EQUAL(read(view->fd, &value, sizeof value), sizeof value);
  return value;
}

static void
check_counter(int file, int slot)
{
  struct bounds *bounds = &board->bounds[file][slot];
  int least = bounds->written;
  if (!is_in_file(file, slot)) {
    EQUAL(least, 0);
    return;
  }
  int value = fetch(&views[file], slot);
  CHECK(value >= least && value <= bounds->announced);
  __sync_fetch_and_add(&board->checks, 1);
}

// The child stands in for its parent, which waits. Its exit writes its maps back.
static void
raise_in_a_child(int file, int slot)
{
  int pid = fork();
  if (pid == 0) {
    raise_counter(file, slot);
    exit();
  }
  EQUAL(wait(), pid);
}

// `reach` rises through the round, so the files keep growing.
static void
make_one_call(int me, int reach)
{
  int file = below(FILES), choice = below(100), mine = below(reach) / WORKERS * WORKERS + me;
  struct view *view = &views[file];
  if (choice < 30)
    raise_counter(file, mine);
  else if (choice < 33)
    raise_in_a_child(file, mine);
  else if (choice < 75)
    check_counter(file, below(reach));
  else if (choice < 85)
    store_past_the_end(file, below(SLOTS));
  else if (choice < 92)
    move_map(view);
  else if (choice < 97)
    drop_map(view);
  else if (view->pages)
    EQUAL(msync(view->map, view->pages * PAGE, MS_SYNC), 0);
}

static void
work(int me, int calls)
{
  random_state = random_word() + me;
  random_state = random_word();
  for (int file = 0; file < FILES; file++)
    views[file].fd = must_open(names[file][me % 2], O_RDWR);
  for (int call; (call = __sync_fetch_and_add(&board->calls, 1)) < calls;)
    make_one_call(me, 1 + call * SLOTS / calls);
}

// No map is left, so this reads the disk.
static void
check_and_remove(int file)
{
  static int expected[PAGES * PAGE / sizeof(int)];
  for (int slot = 0; slot < SLOTS; slot++)
    expected[slot * SPACING / sizeof(int)] = board->bounds[file][slot].written;
  int fd = must_open(names[file][0], O_RDONLY);
  CHECK(file_has(fd, 0, expected, size_of(fd)));
  CHECK(close(fd) == 0 && unlink(names[file][0]) == 0 && unlink(names[file][1]) == 0);
}

static void
play_round(int calls)
{
  struct crew crew;
  board->calls = 0;
  memset(board->bounds, 0, sizeof board->bounds);
  for (int file = 0; file < FILES; file++) {
    close(new_file(names[file][0], 0, 0));
    EQUAL(link(names[file][0], names[file][1]), 0);
  }
  crew_open(&crew);
  for (int me = 0; me < WORKERS; me++) {
    random_word();
    if (crew_fork(&crew) == 0) {
      work(me, calls);
      finish();
    }
  }
  EQUAL(crew_wait(&crew), WORKERS);
  for (int file = 0; file < FILES; file++)
    check_and_remove(file);
}

int
main(int argc, char **argv)
{
  CHECK(argc == 3);
  random_state = (uint)atoi(argv[1]);
  board = (void *)map_pages(1, SHARED);
  touch_writable_pages(); // with overcommit, a first touch changes the count of spare pages
  for (int round = 0, spare = spare_pages(); round < ROUNDS; round++) {
    play_round(atoi(argv[2]) / ROUNDS);
    EQUAL(spare_pages(), spare);
  }
  printf(1, "checked %d counters in %d calls\n", board->checks, atoi(argv[2]));
  pass();
}
