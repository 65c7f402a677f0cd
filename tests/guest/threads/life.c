// What clone and join do, and how threads meet exit, exec, kill, fork and faults.
#include "../files.h"
#include "../fpu.h"
#include "../out_of_memory.h"
#include "../threading.h"

static char stack[PAGE] __attribute__((aligned(PAGE)));
static volatile int progress;
static int gate[2];

static void
quit(void *unused)
{
  (void)unused;
  exit();
}

static void
quit_when_told(void *unused)
{
  await(gate[0]);
  quit(unused);
}

static void
look_at_the_stack(void *argument)
{
  CHECK((char *)&argument == stack + PAGE - 4 && argument == &progress);
  EQUAL(__builtin_return_address(0), 0xFFFFFFFF);
  progress = getpid();
  exit();
}

static void
a_thread_runs_on_its_page_in_the_same_memory(void)
{
  void *joined;
  int pid = clone(look_at_the_stack, (void *)&progress, stack);
  CHECK(pid > getpid() && join(&joined) == pid && joined == stack && progress == pid);
  EQUAL(join(&joined), -1);
}

static void
refuse_stack(char *address)
{
  EQUAL(clone(quit, 0, address), -1);
}

static void
refuse_pointer(char *address)
{
  EQUAL(join((void **)address), -1);
}

static void
bad_arguments_change_nothing(void)
{
  for_each_bad_address(refuse_stack);
  refuse_stack(stack + 4);
  refuse_stack((char *)PAGE);
  refuse_stack((char *)(heap_end() / PAGE * PAGE));

  int pid = start(quit, 0);
  for_each_bad_address(refuse_pointer);
  refuse_pointer((char *)PAGE);
  EQUAL(thread_join(), pid);
}

static void
wait_and_join_keep_to_their_own(void)
{
  int thread = start(quit, 0);
  EQUAL(wait(), -1);
  int child = fork();
  if (child == 0) {
    EQUAL(thread_join(), -1);
    exit();
  }
  EQUAL(thread_join(), thread);
  EQUAL(thread_join(), -1);
  EQUAL(wait(), child);
}

static void
use_and_close(void *fd)
{
  post((int)fd);
  EQUAL(close((int)fd), 0);
  exit();
}

static void
descriptors_are_copies(void)
{
  EQUAL(pipe(gate), 0);
  start(use_and_close, (void *)gate[1]);
  CHECK(thread_join() > 0);
  await(gate[0]);
  post(gate[1]);
}

static void
grow_the_heap(void *unused)
{
  *grow(PAGE) = 7;
  quit(unused);
}

static void
the_break_is_one_for_all(void)
{
  char *end = sbrk(0);
  together(1, grow_the_heap);
  if (fork() == 0) {
    CHECK(sbrk(0) == end + PAGE);
    exit();
  }
  CHECK(wait() > 0 && sbrk(0) == end + PAGE && *end == 7);
}

static void
write_to(void *address)
{
  store((uint)address);
}

static void
just_return(void *unused)
{
  (void)unused;
}

static void
overflow(void *unused)
{
  progress = (int)((uint)&unused / PAGE * PAGE - 1);
  store(progress);
}

static void
a_fault_or_a_kill_ends_one_thread(void)
{
  join_dead(start(write_to, 0), T_PGFLT, "null pointer write", 0);
  join_dead(start(just_return, 0), T_PGFLT, "return from a thread without exit", (void *)-1);
  int pid = start(overflow, 0);
  await_count(&progress, 1);
  join_dead(pid, T_PGFLT, PROTECTED, (void *)progress);

  EQUAL(pipe(gate), 0);
  pid = start(quit_when_told, 0);
  CHECK(kill(pid) == 0 && thread_join() == pid);
}

static void
check_memory_when_told(void *page)
{
  await(gate[0]);
  CHECK(*(char *)page == 5 && progress == 9);
  finish();
}

// The first thread leaves, by exit and then by exec, and the others are collected by init.
static void
the_space_lasts_until_its_last_thread(void)
{
  for (int execs = 0; execs < 2; execs++) {
    struct crew crew;
    EQUAL(pipe(gate), 0);
    int spare = spare_pages(), pid = crew_start(&crew);
    if (pid == 0) {
      char *page = share(0), *argv[] = {"finish", 0};
      *page = 5;
      progress = 9;
      start(check_memory_when_told, page);
      start(check_memory_when_told, page);
      if (execs)
        exec("tester", argv);
      finish();
    }
    EQUAL(wait(), pid);
    EQUAL(shmem_count(0), 1);
    post(gate[1]);
    post(gate[1]);
    crew.size = 0;
    EQUAL(crew_wait(&crew), 3);
    EQUAL(shmem_count(0), 0);
    await_spare_pages(spare);
    close_both(gate);
  }
}

static void
become_cat(void *unused)
{
  char *argv[] = {"cat", 0};
  sleep(3);
  CHECK(close(0) == 0 && dup(gate[0]) == 0);
  close_both(gate);
  exec("cat", argv);
  quit(unused);
}

static void
a_thread_that_execs_becomes_a_child_process(void)
{
  EQUAL(pipe(gate), 0);
  int pid = start(become_cat, 0);
  EQUAL(thread_join(), -1);
  close_both(gate);
  EQUAL(wait(), pid);
}

static void
keep_own_registers(void *seed)
{
  struct fpu mine;
  fpu_scramble(&mine, (uint)seed + 1);
  for (int turn = 0; turn < 5; turn++)
    CHECK(sleep(1) == 0 && fpu_holds(&mine));
  exit();
}

static void
each_has_its_own_floating_point(void)
{
  together(4, keep_own_registers);
}

static void
every_page_returns_after_a_full_table(void)
{
  EQUAL(pipe(gate), 0);
  int spare = spare_pages(), threads = 0;
  while (thread_create(quit_when_told, 0) > 0)
    threads++;
  CHECK(threads > NPROC - 8);
  for (int i = 0; i < threads; i++)
    post(gate[1]);
  for (int i = 0; i < threads; i++)
    CHECK(thread_join() > 0);
  EQUAL(spare_pages(), spare);
}

static void
without_memory_clone_fails(void)
{
  struct reservers reservers;
  reserve_all_but(&reservers, 0);
  REFUSED(clone(quit, 0, stack));
  release_reservers(&reservers);
  crew_join(&reservers.crew);
  together(1, quit);
}

int
main(int argc, char **argv)
{
  take_role(argc, argv);
  RUN(a_thread_runs_on_its_page_in_the_same_memory);
  RUN(bad_arguments_change_nothing);
  RUN(wait_and_join_keep_to_their_own);
  RUN(descriptors_are_copies);
  RUN(the_break_is_one_for_all);
  RUN(a_fault_or_a_kill_ends_one_thread);
  RUN(the_space_lasts_until_its_last_thread);
  RUN(a_thread_that_execs_becomes_a_child_process);
  RUN(each_has_its_own_floating_point);
  RUN(every_page_returns_after_a_full_table);
  RUN(without_memory_clone_fails);
  pass();
}
