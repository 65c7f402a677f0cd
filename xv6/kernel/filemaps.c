// What rustvm needs of the file system in order to map a file.

#include "defs.h"
#include "file.h"
#include "rustvm.h"

// While a file is in the page cache, the cache has a reference to its inode. So a file that is
// removed keeps its number and its blocks until its last map has gone.
static void
count_references(struct inode *ip, int change)
{
  __sync_add_and_fetch(&ip->cache_refs, change);
  if (change > 0)
    idup(ip);
  else
    iput(ip);
}

void
filemaps_init(void)
{
  rustvm_use_files(&(struct rustvm_file_calls){fill_cache_page, write_back_page, count_references});
  rustvm_use_page_cache(&(struct rustvm_cache_calls){ilock, iunlock});
}
