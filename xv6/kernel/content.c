// The bytes of a file. The caller holds the inode's lock.
//
// There is no log, so the order of writes is all that protects a disk from a crash: a block is
// filled before anything points to it, and freed only after nothing does.

#include "defs.h"
#include "proc.h"
#include "file.h"

// The disk block that holds block `index` of the file, or 0.
static uint
block_of(const struct inode *ip, uint index)
{
  if (index < NDIRECT)
    return ip->addrs[index];
  if (!ip->addrs[NDIRECT])
    return 0;
  uint block;
  bfetch(ip->addrs[NDIRECT], (index - NDIRECT) * sizeof block, &block, sizeof block);
  return block;
}

// Makes `block` the file's block `index`. Fails if that takes an indirect block and none is free.
static int
attach(struct inode *ip, uint index, uint block)
{
  if (index < NDIRECT) {
    ip->addrs[index] = block;
    return 0;
  }
  uint *indirect = &ip->addrs[NDIRECT];
  int is_new = *indirect == 0;
  if (is_new)
    *indirect = block_alloc();
  if (!*indirect)
    return -1;
  struct buf *list = is_new ? bzeroed(*indirect) : bread(*indirect);
  list->words[index - NDIRECT] = block;
  bwrite(list);
  brelse(list);
  return 0;
}

// Returns how many bytes it read, which is fewer than `size` only at the end of the file. Gives
// -1 if the buffer is lost.
int
readi(struct inode *ip, char *to, uint offset, uint size)
{
  size = offset < ip->size ? min(size, ip->size - offset) : 0;
  for (uint left = size; left > 0;) {
    uint run = min(left, BSIZE - offset % BSIZE);
    uint block = block_of(ip, offset / BSIZE);
    if (block)
      bfetch(block, offset % BSIZE, to, run);
    else
      memset(to, 0, run); // a hole, which another mkfs may leave at the end of a directory
    if (is_lost(to))
      return -1;
    to += run;
    offset += run;
    left -= run;
  }
  return (int)size;
}

// Writes within one block of the file. Gives 1 if that was a new block, 0 if not, and -1 if there
// is no room or the buffer is lost.
static int
write_run(struct inode *ip, const char *from, uint offset, uint size)
{
  uint index = offset / BSIZE;
  if (index >= MAXFILE)
    return -1;
  uint existing = block_of(ip, index);
  uint block = existing ? existing : block_alloc();
  if (!block)
    return -1;

  struct buf *b = existing ? bread(block) : bzeroed(block);
  memcpy(b->bytes + offset % BSIZE, from, size);
  if (is_lost(from))
    b->valid = 0; // the disk still has what the copy overwrote
  else
    bwrite(b);
  brelse(b);

  if (!is_lost(from) && (existing || attach(ip, index, block) == 0))
    return !existing;
  if (!existing)
    block_free(block);
  return -1;
}

// Returns how many bytes fitted in the file and on the disk, or -1 if none did.
int
writei(struct inode *ip, const char *from, uint offset, uint size)
{
  if (offset > ip->size)
    return -1;
  uint done = 0;
  int changed = 0;
  while (done < size) {
    uint run = min(size - done, BSIZE - (offset + done) % BSIZE);
    int grew = write_run(ip, from + done, offset + done, run);
    if (grew < 0)
      break;
    changed |= grew;
    done += run;
  }
  if (offset + done > ip->size) {
    ip->size = offset + done;
    changed = 1;
  }
  if (changed)
    iupdate(ip);
  return done > 0 || size == 0 ? (int)done : -1;
}

static void
free_blocks(const uint *blocks, uint count)
{
  for (uint i = 0; i < count; i++)
    if (blocks[i])
      block_free(blocks[i]);
}

// Empties the file, and stores its inode.
void
itrunc(struct inode *ip)
{
  struct dinode old = ip->disk;
  ip->size = 0;
  memset(ip->addrs, 0, sizeof ip->addrs);
  iupdate(ip);

  if (old.addrs[NDIRECT]) {
    struct buf *list = bread(old.addrs[NDIRECT]);
    free_blocks(list->words, NINDIRECT);
    brelse(list);
  }
  free_blocks(old.addrs, NELEM(old.addrs));
}
