// malloc finds the room above a map that stops the break.
#include "../mapping.h"

enum { ROOM = 80 * PAGE };

// Maps a page so far above the break, and one more ROOM above that.
static char *
block_the_break(int pages)
{
  char *first = (char *)((heap_end() + PAGE - 1) / PAGE * PAGE) + pages * PAGE;
  must_map(first, 1, PROT_NONE, PRIVATE | MAP_FIXED, -1, 0);
  must_map(first + PAGE + ROOM, 1, PROT_NONE, PRIVATE | MAP_FIXED, -1, 0);
  return first + PAGE;
}

static void
a_large_block_is_mapped_and_unmapped(void)
{
  char *gap = block_the_break(2);
  uint layout = layout_digest();
  char *block = malloc(ROOM - 16);
  CHECK(block > gap && block < gap + PAGE);
  stamp(block, ROOM / PAGE - 1, 1);
  free(block);
  EQUAL(layout_digest(), layout);
  CHECK(malloc(USERTOP) == 0);
  EQUAL(layout_digest(), layout);
}

// Each would waste most of a page if it had a map to itself.
static void
small_blocks_fill_a_gap(void)
{
  enum { SIZE = PAGE + 8, BLOCKS = (ROOM - 8) / (SIZE + 8) };
  char *gap = block_the_break(0), *blocks[BLOCKS];
  for (int i = 0; i < BLOCKS; i++) {
    blocks[i] = malloc(SIZE);
    CHECK(blocks[i] > gap && blocks[i] + SIZE < gap + ROOM);
    memset(blocks[i], i, SIZE);
  }
  char *beyond = malloc(2 * PAGE);
  CHECK(beyond > gap + ROOM);
  for (int first = 0; first < 2; first++) {
    for (int i = first; i < BLOCKS; i += 2) {
      CHECK(all_are(blocks[i], SIZE, (char)i));
      free(blocks[i]);
    }
  }
  free(beyond);
  CHECK(region_from(gap).start == (uint)gap + ROOM);
}

static void
the_heap_grows_again_once_the_map_has_gone(void)
{
  char *small = malloc(100), *gap = block_the_break(0);
  free(malloc(ROOM / 2));
  free(small);
  EQUAL(munmap(gap - PAGE, ROOM + 2 * PAGE), 0);
  CHECK(malloc(ROOM + 2 * PAGE) == small);
}

int
main(void)
{
  RUN(a_large_block_is_mapped_and_unmapped);
  RUN(small_blocks_fill_a_gap);
  RUN(the_heap_grows_again_once_the_map_has_gone);
  pass();
}
