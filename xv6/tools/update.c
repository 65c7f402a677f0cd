// Bringing the programs on a used disk up to date, and leaving the guest's files where they are.

#include "mkfs.h"

#include <stdlib.h>
#include <string.h>

static uchar *
bitmap_byte(const struct image *image, uint block)
{
  return image->bytes + (size_t)first_bitmap_block(&image->super) * BSIZE + block / 8;
}

// Flips the bitmap's bit for each block of a file: this frees an old file, and claims a new one.
static void
flip_blocks(struct image *image, const struct dinode *inode)
{
  for (uint i = 0; i * BSIZE < inode->size; i++) {
    uint block = block_of(image, inode, i);
    *bitmap_byte(image, block) ^= 1U << (block % 8);
  }
  if (inode->size > NDIRECT * BSIZE)
    *bitmap_byte(image, inode->addrs[NDIRECT]) ^= 1U << (inode->addrs[NDIRECT] % 8);
}

// Finds `count` free blocks in a row, zeroes them, and gives the first; or 0.
static uint
clear_run(struct image *image, uint count)
{
  uint start = image->super.size - image->super.nblocks;
  for (uint block = start; block < start + count; block++) {
    if (block >= image->super.size)
      return 0;
    if (*bitmap_byte(image, block) >> (block % 8) & 1)
      start = block + 1;
  }
  memset(image->bytes + (size_t)start * BSIZE, 0, (size_t)count * BSIZE);
  return start;
}

// The inode that has this name in the root, or 0.
static uint
look_up(const struct image *image, const char *name)
{
  struct dinode root = get_inode(image, ROOTINO);
  uchar *entries = read_contents(image, &root);
  uint number = 0;
  for (uint i = 0; number == 0 && i < root.size / sizeof(struct dirent); i++) {
    struct entry entry = get_entry(entries, i);
    number = strcmp(entry.name, name) == 0 ? entry.inode : 0;
  }
  free(entries);
  return number;
}

// A file that the guest has changed or removed is the guest's, and stays as it is.
static bool
update_file(struct image *used, const struct image *fresh, const struct entry *entry)
{
  uint number = look_up(used, entry->name);
  struct dinode old = get_inode(used, number), new = get_inode(fresh, entry->inode);
  if (number == 0 || new.type != T_FILE)
    return true;
  uchar *contents = read_contents(used, &old);
  bool is_ours = is_sealed(&old, entry->name, contents);
  free(contents);
  if (!is_ours)
    return true;

  flip_blocks(used, &old);
  uint next = clear_run(used, blocks_for(new.size));
  if (next == 0)
    return false;
  contents = read_contents(fresh, &new);
  new.nlink = old.nlink;
  store(used, &next, &new, contents);
  flip_blocks(used, &new);
  put_inode(used, number, &new);
  free(contents);
  return true;
}

bool
update_files(struct image *used, const struct image *fresh)
{
  char *findings = survey_image(used);
  bool fits = !strstr(findings, "(damaged") && used->length == (size_t)fresh->super.size * BSIZE &&
              memcmp(&used->super, &fresh->super, sizeof(fresh->super)) == 0;
  free(findings);

  struct dinode root = get_inode(fresh, ROOTINO);
  uchar *entries = read_contents(fresh, &root);
  for (uint i = 0; fits && i < root.size / sizeof(struct dirent); i++) {
    struct entry entry = get_entry(entries, i);
    fits = entry.inode == 0 || update_file(used, fresh, &entry);
  }
  free(entries);
  return fits;
}
