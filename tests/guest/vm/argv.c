// exec checks its list of arguments and each entry, and a refusal leaves the caller as it was.
#include "../memory.h"

// An argument for the role "letters": the nth is the nth letter, repeated.
static char *
letters(char *to, int n, int length)
{
  memset(to, 'A' + n, length);
  to[length] = 0;
  return to;
}

// The new program's side. argv[1] gives the count as a letter, and the rest share one length.
static void
check_letters(int argc, char **argv)
{
  EQUAL(argc, argv[1][0] - 'A');
  EQUAL(argv[argc], 0);
  for (int i = 2; i < argc; i++) {
    EQUAL(strlen(argv[i]), strlen(argv[2]));
    CHECK(argv[i][0] && all_are(argv[i], (int)strlen(argv[i]), (char)('A' + i)));
  }
  for (int i = 0; i < SHARED_PAGES; i++)
    EQUAL(shmem_count(i), 0);
  finish();
}

static void
refuse(char **argv)
{
  int before = spare_pages();
  uint end = heap_end();
  EQUAL(exec("tester", argv), -1);
  EQUAL(spare_pages(), before);
  EQUAL(heap_end(), end);
}

static void
accept(char **argv)
{
  int result = exec("tester", argv);
  CHECK(result != -1);
}

static void
refuse_address(char *address)
{
  refuse((char **)address);
  char *first[] = {address, 0};
  char *later[] = {"wrong", "fine", address, 0};
  if (address) {
    refuse(first);
    refuse(later);
  }
}

static void
bad_addresses(void)
{
  for_each_bad_address(refuse_address);
}

// The byte at `end` is out of reach. The list's closing null, then an entry's, needs it.
static void
ends_at(char *end)
{
  char *list[] = {"wrong", 0};
  refuse(memmove(end - sizeof(char *), list, sizeof(char *)));
  refuse(memmove(end - sizeof(list) + 1, list, sizeof(list) - 1));
  list[0] = memset(end - 5, 'w', 5);
  refuse(list);
  list[0] = "finish";
  accept(memmove(end - sizeof(list), list, sizeof(list)));
}

static void
the_break(void)
{
  grow(101);
  ends_at(sbrk(0));
}

static void
the_top(void)
{
  share(0);
  ends_at((char *)USERTOP);
}

static char **
lettered_list(char **list, char *text, int count, int length)
{
  list[0] = "letters";
  list[1] = letters(text, count, 1);
  text += 2;
  for (int i = 2; i < count; i++, text += length + 1)
    list[i] = letters(text, i, length);
  list[count] = 0;
  return list;
}

// The pages that hold the list and the strings are gone by the time the program starts.
static void
across_shared_pages(void)
{
  char *upper = share(1);
  char *middle = share(0);
  share(2);
  accept(lettered_list((char **)(upper - 6), middle - 100, 5, 70));
}

static void
the_most_arguments(void)
{
  char *list[MAXARG + 1];
  char *text = grow(PAGE);
  lettered_list(list, text, MAXARG, 100)[0] = "wrong";
  refuse(list);
  accept(lettered_list(list, text, MAXARG - 1, 100));
}

// The path and the arguments may fill a page and no more.
static void
the_longest_argument(void)
{
  char *list[4];
  char *text = grow(8 * PAGE);
  int longest = PAGE - (int)(sizeof("tester") + sizeof("letters") + sizeof("D") + 1);
  lettered_list(list, text, 3, longest + 1)[0] = "refused";
  refuse(list);
  lettered_list(list, text, 3, 7 * PAGE)[0] = "refused";
  refuse(list);
  accept(lettered_list(list, text, 3, longest));
}

static void
a_refusal_keeps_memory_and_shared_pages(void)
{
  char *list[] = {"wrong", (char *)1, 0};
  char *heap = grow(3 * PAGE);
  char *page = share(2);
  stamp(heap, 3, 1);
  stamp(page, 1, 2);
  refuse(list);
  list[1] = 0;
  EQUAL(exec("no such file", list), -1);
  CHECK(stamped(heap, 3, 1) && stamped(page, 1, 2));
  EQUAL(shmem_count(2), 1);
  EQUAL(share(2), page);
}

int
main(int argc, char **argv)
{
  if (argc > 1 && strcmp(argv[0], "letters") == 0)
    check_letters(argc, argv);
  take_role(argc, argv);
  RUN(bad_addresses);
  RUN(the_break);
  RUN(the_top);
  RUN(across_shared_pages);
  RUN(the_most_arguments);
  RUN(the_longest_argument);
  RUN(a_refusal_keeps_memory_and_shared_pages);
  pass();
}
