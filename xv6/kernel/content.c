// The bytes of a file. The caller holds the inode's lock.
//
// There is no log, so the order of writes is all that protects a disk from a crash: a block is
// filled before anything points to it, and freed only after nothing does.
//
// While a page of a file is mapped, the page cache has it, and may be newer than the disk. So a
// read takes the cache's bytes where there are any, and a write goes to both.

#include "defs.h"
#include "proc.h"
#include "file.h"
#include "rustvm.h"

// The page cache's own transfers are DISK_ONLY.
enum route { THROUGH_CACHE, DISK_ONLY };

// Where the page cache has this byte of the file and the rest of its block, or null.
static char *
cached_byte(struct inode *ip, uint offset, enum route route)
{
  return route == THROUGH_CACHE && ip->cache_refs > 0 ? rustvm_cached_byte(ip, offset) : NULL;
}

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

// Frees the blocks that lie wholly past the file's end, and stores its inode.
static void
trim(struct inode *ip)
{
  uint kept = (ip->size + BSIZE - 1) / BSIZE;
  struct dinode old = ip->disk;
  if (kept <= NDIRECT)
    memset(ip->addrs + kept, 0, sizeof ip->addrs - kept * sizeof *ip->addrs);
  iupdate(ip);

  if (old.addrs[NDIRECT]) {
    struct buf *list = bread(old.addrs[NDIRECT]);
    for (uint i = kept > NDIRECT ? kept - NDIRECT : 0; i < NINDIRECT; i++) {
      uint block = list->words[i];
      if (!block)
        continue;
      list->words[i] = 0;
      if (ip->addrs[NDIRECT])
        bwrite(list);
      block_free(block);
    }
    list->valid = ip->addrs[NDIRECT] != 0; // or else the disk still has the old list
    brelse(list);
  }
  for (uint i = 0; i < NELEM(old.addrs); i++)
    if (old.addrs[i] && !ip->addrs[i])
      block_free(old.addrs[i]);
}

// Empties the file, and stores its inode.
void
itrunc(struct inode *ip)
{
  ip->size = 0;
  trim(ip);
}

static int
read_bytes(struct inode *ip, char *to, uint offset, uint size, enum route route)
{
  size = offset < ip->size ? min(size, ip->size - offset) : 0;
  for (uint left = size; left > 0;) {
    uint run = min(left, BSIZE - offset % BSIZE);
    const char *cached = cached_byte(ip, offset, route);
    uint block = cached ? 0 : block_of(ip, offset / BSIZE);
    if (cached)
      memcpy(to, cached, run);
    else if (block)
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

// Returns how many bytes it read, which is fewer than `size` only at the end of the file. Gives
// -1 if the buffer is lost.
int
readi(struct inode *ip, char *to, uint offset, uint size)
{
  return read_bytes(ip, to, offset, size, THROUGH_CACHE);
}

// Writes within one block of the file. Gives 1 if that was a new block, 0 if not, and -1, with
// nothing changed, if there is no room or the buffer is lost.
static int
write_run(struct inode *ip, const char *from, uint offset, uint size, enum route route)
{
  uint index = offset / BSIZE;
  if (index >= MAXFILE)
    return -1;
  uint existing = block_of(ip, index);
  uint block = existing ? existing : block_alloc();
  if (!block)
    return -1;

  // The bytes are fetched once, so the disk and the cache get the same even if `from` is changing.
  char *cached = cached_byte(ip, offset, route);
  struct buf *b = existing ? bread(block) : bzeroed(block);
  const char *fetched = memcpy(b->bytes + offset % BSIZE, from, size);
  int is_written = !is_lost(from);
  if (!is_written) {
    b->valid = 0; // the disk still has what the copy overwrote
  } else if (existing) {
    // The cache comes first. `from` may be a map of these very bytes, and a store that came while
    // the disk worked would otherwise be undone.
    if (cached)
      memcpy(cached, fetched, size);
    bwrite(b);
  } else {
    bwrite(b);
    is_written = attach(ip, index, block) == 0;
    if (cached && is_written)
      memcpy(cached, fetched, size);
  }
  brelse(b);

  if (!is_written && !existing)
    block_free(block);
  return is_written ? !existing : -1;
}

// As a source of bytes, this never runs out.
static const char zeros[BSIZE];

// Returns how many bytes went in, and leaves the file's size as it is. It sets `has_new_block` if
// the inode must be stored.
static uint
write_bytes(struct inode *ip, const char *from, uint offset, uint size, enum route route,
            int *has_new_block)
{
  uint done = 0;
  while (done < size) {
    uint run = min(size - done, BSIZE - (offset + done) % BSIZE);
    int is_new = write_run(ip, from == zeros ? zeros : from + done, offset + done, run, route);
    if (is_new < 0)
      break;
    *has_new_block |= is_new;
    done += run;
  }
  return done;
}

// Returns how many bytes fitted in the file and on the disk, or -1, with the file unchanged, if
// none did.
//
// A gap between the file's end and `offset` is written as zeros. That wipes whatever a map has
// stored there, and it leaves no hole, so writing a page back never needs a free block.
int
writei(struct inode *ip, const char *from, uint offset, uint size)
{
  if (size == 0)
    return 0;
  if (offset >= MAXFILE * BSIZE)
    return -1;
  int has_new_block = 0;
  uint gap = offset - min(offset, ip->size), done = 0;
  if (write_bytes(ip, zeros, ip->size, gap, THROUGH_CACHE, &has_new_block) == gap)
    done = write_bytes(ip, from, offset, size, THROUGH_CACHE, &has_new_block);
  if (done == 0) {
    if (has_new_block)
      trim(ip);
    return -1;
  }

  int grows = offset + done > ip->size;
  if (grows)
    ip->size = offset + done;
  if (grows || has_new_block)
    iupdate(ip);
  return (int)done;
}

// These two fill a page of the cache and write it back, as far as it lies within the file.
void
fill_cache_page(struct inode *ip, uint offset, char *page)
{
  read_bytes(ip, page, offset, PGSIZE, DISK_ONLY);
}

// Processes may be storing to the page meanwhile, so nothing is ever copied back into it.
void
write_back_page(struct inode *ip, uint offset, char *page)
{
  int has_new_block = 0;
  if (offset < ip->size)
    write_bytes(ip, page, offset, min(ip->size - offset, PGSIZE), DISK_ONLY, &has_new_block);
  if (has_new_block)
    iupdate(ip);
}
