// The block cache. Writes go straight through to the disk, so no buffer is ever dirty, and quitting
// the emulator loses nothing that a system call has finished writing.

#include "defs.h"
#include "param.h"
#include "file.h"

// A process uses two buffers at most, so there is always one to reuse.
enum { BUFFERS = 2 * NPROC, CHAINS = 64 };

static struct spinlock cache_lock = {.name = "block cache"};
static struct buf buffers[BUFFERS];
static struct buf *chains[CHAINS];

// The link that points to the buffer for `block`, or the null link at the end of its chain.
static struct buf **
link_to(uint block)
{
  struct buf **link = &chains[block % CHAINS];
  while (*link && (*link)->block != block)
    link = &(*link)->next;
  return link;
}

// Takes a buffer that nobody is using out of its chain. The clock hand spares a recent one once.
static struct buf *
evict(void)
{
  static uint hand;
  for (int steps = 0; steps < 2 * BUFFERS; steps++) {
    struct buf *b = &buffers[hand++ % BUFFERS];
    if (b->users == 0 && !b->recent) {
      if (b->block)
        *link_to(b->block) = b->next;
      return b;
    }
    b->recent = 0;
  }
  panic("every block buffer is in use");
}

// The locked buffer for a block, which may not hold its contents yet.
static struct buf *
claim(uint block)
{
  acquire(&cache_lock);
  struct buf *b = *link_to(block);
  if (!b) {
    b = evict();
    b->block = block;
    b->valid = 0;
    b->next = NULL;
    *link_to(block) = b;
  }
  b->users++;
  b->recent = 1;
  release(&cache_lock);
  acquiresleep(&b->lock);
  return b;
}

// A block's contents, locked until brelse.
struct buf *
bread(uint block)
{
  struct buf *b = claim(block);
  if (!b->valid)
    ide_read(block, b->bytes);
  b->valid = 1;
  return b;
}

// Copies part of a block. Nobody can start using an unused buffer while the cache is locked, so
// that usual case takes no other lock.
void
bfetch(uint block, uint offset, void *to, uint size)
{
  acquire(&cache_lock);
  struct buf *b = *link_to(block);
  if (b && b->users == 0 && b->valid) {
    b->recent = 1;
    memcpy(to, b->bytes + offset, size);
    release(&cache_lock);
    return;
  }
  release(&cache_lock);
  b = bread(block);
  memcpy(to, b->bytes + offset, size);
  brelse(b);
}

// Like bread, for a block whose old contents are of no interest.
struct buf *
bzeroed(uint block)
{
  struct buf *b = claim(block);
  memset(b->bytes, 0, BSIZE);
  b->valid = 1;
  return b;
}

void
bwrite(struct buf *b)
{
  ide_write(b->block, b->bytes);
}

void
brelse(struct buf *b)
{
  releasesleep(&b->lock);
  acquire(&cache_lock);
  b->users--;
  release(&cache_lock);
}
