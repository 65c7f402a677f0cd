// usertests [name]: tests the kernel and the library, or runs just the named test.

#include "usertests.h"

static const struct test *const groups[] = {
    file_tests,    directory_tests, link_tests,    pipe_tests,
    process_tests, memory_tests,    library_tests, concurrency_tests,
};

static const char scratch[] = "usertests.tmp";

// Removes a file, or a directory with all that it holds.
static void
remove_tree(const char *path)
{
  if (unlink(path) == 0)
    return;
  CHECK(chdir(path) == 0);
  int fd = open(".", O_RDONLY);
  struct dirent entry;
  while (read(fd, &entry, sizeof(entry)) == sizeof(entry)) {
    char name[DIRSIZ + 1] = "";
    memmove(name, entry.name, DIRSIZ);
    if (entry.inum != 0 && strcmp(name, ".") != 0 && strcmp(name, "..") != 0)
      remove_tree(name);
  }
  close(fd);
  CHECK(chdir("..") == 0 && unlink(path) == 0);
}

// Gives init a moment to collect any orphans, which hold pages until then.
static bool
pages_return_to(int before)
{
  for (int ticks = 0; ticks < 300 && available_pages() < before; ticks++)
    sleep(1);
  return available_pages() >= before;
}

static bool
run_test(const struct test *test)
{
  if (mkdir(scratch) < 0) {
    printf(2, "usertests: cannot make %s: the disk is full\n", scratch);
    exit();
  }
  int pages = available_pages();
  printf(1, "%s: ", test->name);
  int child = start_child();
  if (child == 0) {
    CHECK(chdir(scratch) == 0);
    test->run();
    pass();
  }

  const char *fault = NULL;
  if (!passed(child))
    fault = "FAILED";
  else if (!pages_return_to(pages))
    fault = "FAILED: pages were leaked, or another program took some";
  remove_tree(scratch);
  printf(1, "%s\n", fault ? fault : "ok");
  return !fault;
}

int
main(int argc, char *argv[])
{
  if (argc > 2) {
    printf(2, "usage: usertests [name]\n");
    exit();
  }
  if (exists(scratch)) // left by a run that was cut short
    remove_tree(scratch);

  int ran = 0, failed = 0;
  for (uint i = 0; i < sizeof(groups) / sizeof(groups[0]); i++) {
    for (const struct test *test = groups[i]; test->name; test++) {
      if (argc == 2 && strcmp(argv[1], test->name) != 0)
        continue;
      ran++;
      failed += !run_test(test);
    }
  }

  if (ran == 0)
    printf(2, "usertests: no test is named %s\n", argv[1]);
  else if (failed > 0)
    printf(1, "%d OF %d TESTS FAILED\n", failed, ran);
  else
    printf(1, "ALL TESTS PASSED\n");
  exit();
}
