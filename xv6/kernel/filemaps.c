// What rustvm needs of the file system in order to map a file.

#include "defs.h"
#include "file.h"
#include "rustvm.h"

// How much of the page at `offset` lies within a locked file.
static uint
part_in(const struct inode *ip, uint offset)
{
  return offset < ip->size ? min(ip->size - offset, PGSIZE) : 0;
}

static void
read_page(struct inode *ip, uint offset, char *to)
{
  ilock(ip);
  readi(ip, to, offset, part_in(ip, offset));
  iunlock(ip);
}

// The file does not grow, so this needs no free block.
static void
write_page(struct inode *ip, uint offset, char *from)
{
  ilock(ip);
  writei(ip, from, offset, part_in(ip, offset));
  iunlock(ip);
}

// Each page of a shared map is one reference to the inode. Only the last to go can have work to do.
static void
count_pages(struct inode *ip, int change)
{
  iadjust(ip, change > 0 ? change : change + 1);
  if (change < 0)
    iput(ip);
}

void
filemaps_init(void)
{
  rustvm_use_files(&(struct rustvm_file_calls){read_page, write_page, count_pages});
}
