// shmdemo: a parent and its child take turns to speak through a shared page.

#include "types.h"
#include "user.h"

enum { PAGE_NUMBER = 0 };
enum speaker { PARENT, CHILD };

// Only the process whose turn it is touches the text.
struct mailbox {
  int turn;
  char text[64];
};

static const char *const names[] = {"parent", "child"};
static const char *const script[] = {
    "Can you hear me?",
    "Yes, and the kernel copied nothing.",
    "So it is one page in two address spaces.",
    "And it will outlive us both.",
};
enum { LINES = sizeof(script) / sizeof(script[0]) };

// The acquire here and the release in talk() make the text arrive before the turn does.
static void
await_turn(struct mailbox *mailbox, int turn)
{
  for (int ticks = 0; __atomic_load_n(&mailbox->turn, __ATOMIC_ACQUIRE) != turn; ticks++) {
    if (ticks == 1000) {
      printf(2, "shmdemo: no answer; is another program using page %d?\n", PAGE_NUMBER);
      exit();
    }
    sleep(1);
  }
}

// On each of its turns a process reads the other's line and leaves the next.
static void
talk(struct mailbox *mailbox, enum speaker me)
{
  for (int turn = me; turn <= LINES; turn += 2) {
    await_turn(mailbox, turn);
    if (turn == 1)
      printf(1, "child inherits it; shmem_count is %d\n", shmem_count(PAGE_NUMBER));
    if (turn > 0)
      printf(1, "%s reads: %s\n", names[me], mailbox->text);
    if (turn < LINES)
      strcpy(mailbox->text, script[turn]);
    __atomic_store_n(&mailbox->turn, turn + 1, __ATOMIC_RELEASE);
  }
}

int
main(void)
{
  struct mailbox *mailbox = shmem_access(PAGE_NUMBER);
  if (!mailbox) {
    printf(2, "shmdemo: cannot map page %d\n", PAGE_NUMBER);
    exit();
  }
  printf(1, "parent maps page %d at 0x%p; shmem_count is %d\n", PAGE_NUMBER, mailbox,
         shmem_count(PAGE_NUMBER));
  mailbox->turn = 0; // the page keeps whatever was last written to it

  int child = fork();
  if (child < 0) {
    printf(2, "shmdemo: cannot fork\n");
    exit();
  }
  talk(mailbox, child == 0 ? CHILD : PARENT);
  if (child > 0) {
    wait();
    printf(1, "child has exited; shmem_count is %d\n", shmem_count(PAGE_NUMBER));
  }
  exit();
}
