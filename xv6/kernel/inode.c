// Inodes: their slots on disk, and the table of those in memory.
//
// A reference keeps an inode in the table; its lock is needed to look inside. An inode is freed
// when it has neither a name nor a reference.

#include "defs.h"
#include "param.h"
#include "file.h"
#include "stat.h"

enum { MAX_INODES = 0x10000 }; // a directory entry has 16 bits for the number

struct superblock super;

static struct spinlock table_lock = {.name = "inodes"};
static struct inode table[NINODE];

// Reads the disk's geometry.
void
fs_mount(void)
{
  struct buf *b = bread(SUPER_BLOCK);
  memcpy(&super, b->bytes, sizeof super);
  brelse(b);
  if (super.ninodes <= ROOTINO || super.size <= first_bitmap_block(&super))
    panic("disk 1 holds no file system");
}

static struct buf *
read_slot(uint inum, struct dinode **slot)
{
  if (inum >= super.ninodes)
    panic("damaged disk: inode number out of range");
  struct buf *b = bread(FIRST_INODE_BLOCK + inum / INODES_PER_BLOCK);
  *slot = &b->inodes[inum % INODES_PER_BLOCK];
  return b;
}

// A reference to an inode, or null if the table is full. An entry with no references keeps its
// contents until its place is needed.
struct inode *
iget(uint inum)
{
  struct inode *found = NULL;
  acquire(&table_lock);
  for (struct inode *ip = table; ip < table + NINODE; ip++) {
    if (ip->inum == inum) {
      found = ip;
      break;
    }
    if (ip->ref == 0 && (!found || (found->valid && !ip->valid)))
      found = ip;
  }
  if (found) {
    if (found->inum != inum)
      *found = (struct inode){.dev = ROOTDEV, .inum = inum};
    found->ref++;
  }
  release(&table_lock);
  return found;
}

// A reference to a new inode with no links, or null if the disk or the table has no room.
struct inode *
ialloc(short type)
{
  for (uint inum = ROOTINO + 1; inum < min(super.ninodes, MAX_INODES); inum++) {
    struct dinode *slot;
    struct buf *b = read_slot(inum, &slot);
    int is_free = slot->type == 0;
    struct inode *ip = is_free ? iget(inum) : NULL;
    if (ip) {
      *slot = (struct dinode){.type = type};
      bwrite(b);
    }
    brelse(b);
    if (is_free)
      return ip;
  }
  return NULL;
}

struct inode *
idup(struct inode *ip)
{
  acquire(&table_lock);
  ip->ref++;
  release(&table_lock);
  return ip;
}

// Locks an inode, and reads it from disk if this is the first look.
void
ilock(struct inode *ip)
{
  acquiresleep(&ip->lock);
  if (ip->valid)
    return;
  struct dinode *slot;
  struct buf *b = read_slot(ip->inum, &slot);
  ip->disk = *slot;
  brelse(b);
  if (ip->type == 0 || ip->size > MAXFILE * BSIZE)
    panic("damaged disk: bad inode");
  ip->valid = 1;
}

void
iunlock(struct inode *ip)
{
  releasesleep(&ip->lock);
}

// The type of an inode that is not locked. Like the device numbers, it never changes.
short
itype(struct inode *ip)
{
  ilock(ip);
  short type = ip->type;
  iunlock(ip);
  return type;
}

// Describes a locked inode. It fills the fields one by one, so that no kernel bytes leave in the
// padding.
void
stati(struct inode *ip, struct stat *status)
{
  status->type = ip->type;
  status->dev = (int)ip->dev;
  status->ino = ip->inum;
  status->nlink = ip->nlink;
  status->size = ip->size;
}

// Stores a locked inode on disk.
void
iupdate(struct inode *ip)
{
  struct dinode *slot;
  struct buf *b = read_slot(ip->inum, &slot);
  *slot = ip->disk;
  bwrite(b);
  brelse(b);
}

// Drops a reference to an inode that the caller has not locked.
void
iput(struct inode *ip)
{
  acquire(&table_lock);
  // A loop, because while the disk works another process can reuse the number and abandon it too.
  while (ip->ref == 1 && ip->valid && ip->nlink == 0) {
    release(&table_lock);
    ilock(ip);
    ip->type = 0;
    itrunc(ip);
    ip->valid = 0;
    iunlock(ip);
    acquire(&table_lock);
  }
  ip->ref--;
  release(&table_lock);
}

void
iunlockput(struct inode *ip)
{
  iunlock(ip);
  iput(ip);
}
