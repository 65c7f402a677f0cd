// Which disk blocks are in use. A bitmap block's lock makes each change atomic.

#include "defs.h"
#include "file.h"

// Marks a free block as used and returns it, or 0 if the disk is full. It holds stale bytes.
uint
block_alloc(void)
{
  for (uint base = 0; base < super.size; base += BITS_PER_BLOCK) {
    struct buf *map = bread(first_bitmap_block(&super) + base / BITS_PER_BLOCK);
    uint word = 0;
    while (word < NELEM(map->words) && map->words[word] == ~0U)
      word++;

    uint block = word < NELEM(map->words) ? base + word * 32 + __builtin_ctz(~map->words[word]) : 0;
    if (block >= super.size)
      block = 0;
    if (block) {
      map->words[word] |= 1U << block % 32;
      bwrite(map);
    }
    brelse(map);
    if (block)
      return block;
  }
  return 0;
}

void
block_free(uint block)
{
  struct buf *map = bread(first_bitmap_block(&super) + block / BITS_PER_BLOCK);
  map->words[block % BITS_PER_BLOCK / 32] &= ~(1U << block % 32);
  bwrite(map);
  brelse(map);
}
