// Laying out a new disk. Every file is read and the totals are checked first; after that nothing
// can fail, and blocks are handed out in order.

#include "mkfs.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

// Besides the files, the root holds ".", ".." and a free entry for the console that init makes.
enum { EXTRA_ENTRIES = 3 };
// Inode 0 is never used; the root and the console take one each.
enum { EXTRA_INODES = 3 };

struct file {
  const char *path;
  char name[DIRSIZ + 1];
  uchar *contents;
  uint size;
};

static struct file
load_file(const char *path)
{
  struct file file = {.path = path, .contents = allocate(MAX_FILE_BYTES)};
  const char *slash = strrchr(path, '/');
  const char *base = slash ? slash + 1 : path;
  memcpy(file.name, base, strnlen(base, DIRSIZ));
  if (strcmp(file.name, "console") == 0)
    die("%s: the name console is kept for the console device", path);

  FILE *stream = fopen(path, "rb");
  if (!stream)
    die("cannot read %s: %s", path, strerror(errno));
  file.size = fread(file.contents, 1, MAX_FILE_BYTES, stream);
  if (file.size == MAX_FILE_BYTES && fgetc(stream) != EOF) {
    long size = fseek(stream, 0, SEEK_END) == 0 ? ftell(stream) : -1;
    die("%s is too big: it has %ld bytes, and an xv6 file holds at most %d", path, size,
        MAX_FILE_BYTES);
  }
  if (ferror(stream) || fclose(stream) != 0)
    die("cannot read %s: %s", path, strerror(errno));
  return file;
}

static void
check_names(const struct file *files, uint count)
{
  for (uint later = 0; later < count; later++)
    for (uint earlier = 0; earlier < later; earlier++)
      if (strcmp(files[earlier].name, files[later].name) == 0)
        die("%s and %s collide: xv6 keeps %d bytes of a name, so both would be %s",
            files[earlier].path, files[later].path, DIRSIZ, files[later].name);
}

static uint
divide_up(uint value, uint unit)
{
  return (value + unit - 1) / unit;
}

uint
blocks_for(uint size)
{
  uint blocks = divide_up(size, BSIZE);
  return blocks + (blocks > NDIRECT);
}

void
store(struct image *image, uint *next, struct dinode *inode, const uchar *contents)
{
  uint count = divide_up(inode->size, BSIZE);
  memset(inode->addrs, 0, sizeof(inode->addrs));
  if (count > NDIRECT)
    inode->addrs[NDIRECT] = (*next)++;
  uchar *indirect = image->bytes + (size_t)inode->addrs[NDIRECT] * BSIZE;

  memcpy(image->bytes + (size_t)*next * BSIZE, contents, inode->size);
  for (uint i = 0; i < count; i++, (*next)++) {
    if (i < NDIRECT)
      inode->addrs[i] = *next;
    else
      put_number(indirect + (i - NDIRECT) * sizeof(uint), sizeof(uint), *next);
  }
}

static void
put_entry(uchar *directory, uint index, uint inode, const char *name)
{
  uchar *at = directory + index * sizeof(struct dirent);
  put_number(at + offsetof(struct dirent, inum), sizeof(ushort), inode);
  memcpy(at + offsetof(struct dirent, name), name, strnlen(name, DIRSIZ));
}

// Stores the files, from inode 2 on, and then the directory that names them.
static void
store_all(struct image *image, const struct file *files, uint count, uint root_size)
{
  uint next = image->super.size - image->super.nblocks;
  uchar *entries = allocate(root_size);
  put_entry(entries, 0, ROOTINO, ".");
  put_entry(entries, 1, ROOTINO, "..");

  for (uint i = 0; i < count; i++) {
    struct dinode inode = {.type = T_FILE, .nlink = 1, .size = files[i].size};
    seal(&inode, files[i].name, files[i].contents);
    store(image, &next, &inode, files[i].contents);
    put_inode(image, ROOTINO + 1 + i, &inode);
    put_entry(entries, 2 + i, ROOTINO + 1 + i, files[i].name);
  }

  struct dinode root = {.type = T_DIR, .nlink = 1, .size = root_size};
  store(image, &next, &root, entries);
  put_inode(image, ROOTINO, &root);
  free(entries);

  uchar *bitmap = image->bytes + (size_t)first_bitmap_block(&image->super) * BSIZE;
  for (uint block = 0; block < next; block++)
    bitmap[block / 8] |= 1U << (block % 8);
}

struct image
build_image(uint blocks, uint inodes, char **paths, uint count)
{
  uint root_size = (count + EXTRA_ENTRIES) * sizeof(struct dirent);
  if (root_size > MAX_FILE_BYTES)
    die("%u files are too many for one directory, which holds %zu", count,
        MAX_FILE_BYTES / sizeof(struct dirent) - EXTRA_ENTRIES);
  if (count + EXTRA_INODES > inodes)
    die("out of inodes: %u files need %u and the disk has %u; raise FSINODES", count,
        count + EXTRA_INODES, inodes);

  struct image image = {.super = {.size = blocks, .ninodes = inodes}};
  uint first_data = first_bitmap_block(&image.super) + divide_up(blocks, BITS_PER_BLOCK);
  uint needed = first_data + blocks_for(root_size);
  struct file *files = allocate((count + 1) * sizeof(*files));
  for (uint i = 0; i < count; i++) {
    files[i] = load_file(paths[i]);
    needed += blocks_for(files[i].size);
  }
  check_names(files, count);
  if (needed > blocks)
    die("the disk is full: these files need %u blocks and it has %u; raise FSBLOCKS", needed,
        blocks);

  image.super.nblocks = blocks - first_data;
  image.length = (size_t)needed * BSIZE;
  image.bytes = allocate(image.length);
  put_superblock(&image);
  store_all(&image, files, count, root_size);

  for (uint i = 0; i < count; i++)
    free(files[i].contents);
  free(files);
  return image;
}
