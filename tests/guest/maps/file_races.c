// Processes and threads that use one mapped file at the same time.
#include "../file_maps.h"
#include "../threading.h"

enum { PRODUCERS = 2, ITEMS = 100 };

// It lies in the file's second page.
struct mailbox {
  lock_t lock;
  cond_t filled, emptied;
  int item, sum;
};

static void
produce(struct mailbox *box)
{
  for (int item = 1; item <= ITEMS; item++) {
    lock_acquire(&box->lock);
    while (box->item)
      cv_wait(&box->emptied, &box->lock);
    box->item = item;
    cv_signal(&box->filled);
    lock_release(&box->lock);
    if (item % 10 == 0)
      EQUAL(msync(box, sizeof *box, MS_SYNC), 0);
  }
}

static void
consume(struct mailbox *box)
{
  for (int i = 0; i < PRODUCERS * ITEMS; i++) {
    lock_acquire(&box->lock);
    while (!box->item)
      cv_wait(&box->filled, &box->lock);
    box->sum += box->item;
    box->item = 0;
    cv_signal(&box->emptied);
    lock_release(&box->lock);
  }
}

// No map is inherited, and the consumer's has another name, offset and address.
static void
locks_and_conditions_work_between_processes_that_share_only_a_file(void)
{
  struct crew crew;
  int fd = new_file("file", 2 * PAGE, 0), sum = PRODUCERS * ITEMS * (ITEMS + 1) / 2;
  EQUAL(link("file", "alias"), 0);
  crew_open(&crew);
  for (int i = 0; i < PRODUCERS; i++)
    if (crew_fork(&crew) == 0)
      exec("tester", (char *[]){"produce", 0});
  map_pages(3, PRIVATE);
  struct mailbox *box = (void *)map_file(must_open("alias", O_RDWR), 1, 1);
  consume(box);
  crew_join(&crew);
  must_unmap(box, 1);
  CHECK(file_has(fd, PAGE + __builtin_offsetof(struct mailbox, sum), &sum, sizeof sum));
}

static volatile int *counter, counted, must_stop;

static void
count_in_the_map(void *unused)
{
  (void)unused;
  while (!must_stop)
    EQUAL(++*counter, ++counted);
  exit();
}

// Repeats an act while another thread counts in a map, and then looks for the count on the disk.
static void
while_a_thread_counts(void (*act)(int fd))
{
  int fd = new_file("file", PAGE, 0);
  counter = (void *)map_file(fd, 0, 1);
  int pid = start(count_in_the_map, 0);
  await_count(&counted, 1);
  for (int i = 0; i < 300; i++)
    act(fd);
  must_stop = 1;
  EQUAL(thread_join(), pid);
  must_unmap((void *)counter, 1);
  CHECK(file_has(fd, 0, (void *)&counted, sizeof counted));
}

static void
map_again(int fd)
{
  must_map((void *)counter, 1, READ_WRITE, MAP_SHARED | MAP_FIXED, fd, 0);
}

static void
a_fixed_map_over_one_that_is_being_written_loses_nothing(void)
{
  while_a_thread_counts(map_again);
}

static void
sync_and_write_beside(int fd)
{
  EQUAL(msync((void *)counter, PAGE, MS_SYNC), 0);
  write_at(fd, sizeof *counter, "beside", 6);
}

static void
neither_msync_nor_write_undoes_a_store(void)
{
  while_a_thread_counts(sync_and_write_beside);
}

static int gate[2];

static void
wait_at_the_gate(void *unused)
{
  (void)unused;
  await(gate[0]);
  exit();
}

static void
a_store_is_seen_while_another_thread_keeps_the_map(void)
{
  int fd = new_file("file", 1, 'o');
  EQUAL(pipe(gate), 0);
  int spare = spare_pages(), pid = fork();
  if (pid == 0) {
    *map_file(fd, 0, 1) = 's';
    start(wait_at_the_gate, 0);
    exit();
  }
  CHECK(wait() == pid && file_has(fd, 0, "s", 1));
  post(gate[1]);
  await_spare_pages(spare);
  CHECK(file_has(fd, 0, "s", 1));
}

int
main(int argc, char **argv)
{
  if (argc == 1 && strcmp(argv[0], "produce") == 0) {
    produce((void *)(map_file(must_open("file", O_RDWR), 0, 2) + PAGE));
    finish();
  }
  RUN(locks_and_conditions_work_between_processes_that_share_only_a_file);
  RUN(a_fixed_map_over_one_that_is_being_written_loses_nothing);
  RUN(neither_msync_nor_write_undoes_a_store);
  RUN(a_store_is_seen_while_another_thread_keeps_the_map);
  pass();
}
