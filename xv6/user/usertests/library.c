// Tests of the user library.

#include "usertests.h"

static void
printf_conversions(void)
{
  int fd = create("f");
  printf(fd, "%d %d %d %x %p ", 0, 0x7FFFFFFF, -0x7FFFFFFF - 1, -1, 0xabc);
  printf(fd, "%s %s %c %% %q %", "text", NULL, 'c');
  read_text(open("f", O_RDONLY), "0 2147483647 -2147483648 FFFFFFFF ABC text (null) c % %q %");

  char long_text[2500] = "";
  memset(long_text, 'x', sizeof(long_text) - 1);
  printf(create("g"), "%s", long_text);
  read_text(open("g", O_RDONLY), long_text);
}

static void
gets_takes_one_line(void)
{
  printf(create("f"), "one\ntoo long\nend");
  close(0);
  CHECK(open("f", O_RDONLY) == 0);
  static const char *const lines[] = {"one\n", "too l", "ong\n", "end", ""};
  for (uint i = 0; i < sizeof(lines) / sizeof(lines[0]); i++) {
    char line[6];
    CHECK(strcmp(gets(line, sizeof(line)), lines[i]) == 0);
  }
}

static void
strings(void)
{
  char text[8];
  CHECK(strcpy(text, "abcb") == text && strlen(text) == 4 && strlen("") == 0);
  CHECK(strcmp(text, "abcb") == 0 && strcmp("a", "ab") < 0 && strcmp("\xFF", "a") > 0);
  CHECK(strchr(text, 'b') == text + 1 && !strchr(text, 'z') && !strchr(text, '\0'));
  CHECK(atoi("120x") == 120 && atoi("-7") == -7 && atoi("x") == 0);
}

static void
overlapping_moves(void)
{
  char text[] = "0123456789";
  CHECK(memmove(text + 2, text, 7) == text + 2 && strcmp(text, "0101234569") == 0);
  CHECK(memmove(text, text + 3, 7) == text && strcmp(text, "1234569569") == 0);
  CHECK(memset(text + 1, 'x', 6) == text + 1 && strcmp(text, "1xxxxxx569") == 0);
}

// Small blocks fill the whole space, and once freed they merge into one.
static void
malloc_uses_everything(void)
{
  uint room = heap_room(), count = 0;
  void **chains[2] = {NULL, NULL};
  for (void **block = malloc(1000); block; block = malloc(1000), count++) {
    *block = chains[count % 2];
    chains[count % 2] = block;
  }
  CHECK(count >= room / 1010);
  for (int i = 0; i < 2; i++) {
    while (chains[i]) {
      void **block = chains[i];
      chains[i] = *block;
      free(block);
    }
  }
  void *whole = malloc(room - 16);
  CHECK(whole != NULL);
  free(whole);
}

static void
malloc_extremes(void)
{
  char *start = sbrk(0);
  CHECK(!malloc(USERTOP) && !malloc(0x80000000) && !malloc(0xFFFFFFFF) && sbrk(0) == start);
  free(NULL);
  // A freed block at the top is extended, not abandoned.
  uint half = heap_room() / 2;
  free(malloc(half));
  CHECK(malloc(half + 10 * PAGE) != NULL);
  CHECK(malloc(0) != malloc(0)); // NOLINT(clang-analyzer-*): size 0 is the point
}

// Random sizes and order, while someone else moves the break by odd amounts.
static void
malloc_keeps_blocks_apart(void)
{
  enum { SLOTS = 64, ROUNDS = 3000, FOREIGN_EVERY = 100, FOREIGN_SIZE = 13 };
  char *blocks[SLOTS] = {0}, *foreign[ROUNDS / FOREIGN_EVERY];
  int sizes[SLOTS] = {0};
  uint random = 1;
  for (int round = 0; round < ROUNDS; round++) {
    if (round % FOREIGN_EVERY == 0) {
      foreign[round / FOREIGN_EVERY] = sbrk(FOREIGN_SIZE);
      fill(foreign[round / FOREIGN_EVERY], FOREIGN_SIZE, SLOTS, 0);
    }
    random = random * 1664525 + 1013904223;
    int slot = (int)(random >> 24) % SLOTS;
    CHECK(is_filled(blocks[slot], sizes[slot], slot, 0));
    free(blocks[slot]);
    sizes[slot] = (int)(random >> 8) % (round / 2 + 1) + 1;
    blocks[slot] = malloc(sizes[slot]);
    CHECK(blocks[slot] && (uint)blocks[slot] % 8 == 0);
    fill(blocks[slot], sizes[slot], slot, 0);
  }
  for (int i = 0; i < ROUNDS / FOREIGN_EVERY; i++)
    CHECK(is_filled(foreign[i], FOREIGN_SIZE, SLOTS, 0));
}

const struct test library_tests[] = {
    TEST(printf_conversions),
    TEST(gets_takes_one_line),
    TEST(strings),
    TEST(overlapping_moves),
    TEST(malloc_uses_everything),
    TEST(malloc_extremes),
    TEST(malloc_keeps_blocks_apart),
    {0},
};
