// Every path that a system call takes must lie, with its terminator, in the caller's memory.
#include "../high_heap.h"

// Each of these makes one call with `path`. If that works it undoes the effect and returns 0.

static int
use_open(char *path)
{
  int fd = open(path, O_RDONLY);
  return fd < 0 ? fd : close(fd);
}

static int
use_create(char *path)
{
  int fd = open(path, O_CREATE | O_RDWR);
  return fd < 0 ? fd : close(fd) + unlink("new");
}

static int
use_mknod(char *path)
{
  return mknod(path, 1, 1) < 0 ? -1 : unlink("new");
}

static int
use_mkdir(char *path)
{
  return mkdir(path) < 0 ? -1 : unlink("new");
}

static int
use_chdir(char *path)
{
  return chdir(path) < 0 ? -1 : chdir("/");
}

static int
use_link_from(char *path)
{
  return link(path, "new") < 0 ? -1 : unlink("new");
}

static int
use_link_to(char *path)
{
  return link("old", path) < 0 ? -1 : unlink("new");
}

static int
use_unlink(char *path)
{
  return unlink(path) < 0 ? -1 : link("old", "twin");
}

static int
use_exec(char *path)
{
  struct crew crew;
  if (crew_start(&crew) == 0) {
    char *argv[] = {"finish", 0};
    EQUAL(exec(path, argv), -1);
    post(0);
    finish();
  }
  int reports = crew_wait(&crew);
  CHECK(reports == 1 || reports == 2);
  return reports == 1 ? 0 : -1;
}

// With each call goes a path for which it works, so that only the pointer can make it fail.
static struct use {
  int (*call)(char *path);
  char *path;
} uses[] = {
    {use_open, "old"},    {use_create, "new"},   {use_mknod, "new"},
    {use_mkdir, "new"},   {use_chdir, "folder"}, {use_link_from, "old"},
    {use_link_to, "new"}, {use_unlink, "twin"},  {use_exec, "tester"},
};

static void
refuse_address(char *address)
{
  for (int i = 0; i < COUNT(uses); i++)
    EQUAL(uses[i].call(address), -1);
  CHECK(!exists("new"));
}

static void
bad_addresses(void)
{
  for_each_bad_address(refuse_address);
}

// The byte at `end` is out of reach.
static void
ends_at(char *end)
{
  for (struct use *use = uses; use < uses + COUNT(uses); use++) {
    int length = (int)strlen(use->path);
    EQUAL(use->call(memmove(end - length - 1, use->path, length + 1)), 0);
    EQUAL(use->call(memmove(end - length, use->path, length)), -1);
    CHECK(!exists("new"));
  }
}

static void
crosses(char *boundary)
{
  for (struct use *use = uses; use < uses + COUNT(uses); use++)
    EQUAL(use->call(strcpy(boundary - 2, use->path)), 0);
}

// In mid-page, a zero follows the break and would pass for a terminator.
static void
the_break(void)
{
  grow(PAGE);
  ends_at(sbrk(0));
  grow(100);
  ends_at(sbrk(0));
}

static void
shared_pages(void)
{
  char *upper = share(3);
  char *lower = share(1);
  ends_at((char *)USERTOP);
  crosses(upper);
  grow_to((uint)lower);
  crosses(lower);
}

static void
no_end_in_any_shared_page(void)
{
  for (int i = 0; i < SHARED_PAGES; i++) {
    char *page = memset(share(i), 'x', PAGE);
    refuse_address(page);
    refuse_address(page + PAGE - 1);
  }
}

static void
into_an_untouched_page(void)
{
  char *second = grow(40 * PAGE) + 20 * PAGE;
  EQUAL(use_open(memmove(second - 3, "old", 3)), 0);
}

// Slashes pad a path to any length. The strings of one call may fill a page and no more.
static void
the_longest_path(void)
{
  char *path = memset(grow(2 * PAGE), '/', PAGE);
  strcpy(path + PAGE - 3, "old");
  EQUAL(use_open(path), -1);
  for (int i = 0; i < 3; i++)
    EQUAL(use_open(path + 1), 0);
  EQUAL(use_link_from(path + sizeof("new")), -1);
  EQUAL(use_link_from(path + sizeof("new") + 1), 0);
}

int
main(int argc, char **argv)
{
  take_role(argc, argv);
  move_heap_near_the_top();
  make_file("old", "old", 3);
  EQUAL(link("old", "twin"), 0);
  EQUAL(mkdir("folder"), 0);
  RUN(bad_addresses);
  RUN(the_break);
  RUN(shared_pages);
  RUN(no_end_in_any_shared_page);
  RUN(into_an_untouched_page);
  RUN(the_longest_path);
  pass();
}
