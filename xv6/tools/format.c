// The disk's structures as bytes, whatever the host's byte order.

#include "mkfs.h"

#include <stdlib.h>
#include <string.h>

#define GET(at, type, field) get_number((at) + offsetof(type, field), sizeof(((type *)0)->field))
#define PUT(at, type, field, value)                                                                \
  put_number((at) + offsetof(type, field), sizeof(((type *)0)->field), value)

uint
get_number(const uchar *at, size_t width)
{
  uint value = 0;
  for (size_t i = 0; i < width; i++)
    value |= (uint)at[i] << (8 * i);
  return value;
}

void
put_number(uchar *at, size_t width, uint value)
{
  for (size_t i = 0; i < width; i++)
    at[i] = (uchar)(value >> (8 * i));
}

struct superblock
get_superblock(const struct image *image)
{
  const uchar *at = image->bytes + (size_t)SUPER_BLOCK * BSIZE;
  return (struct superblock){
      .size = GET(at, struct superblock, size),
      .nblocks = GET(at, struct superblock, nblocks),
      .ninodes = GET(at, struct superblock, ninodes),
  };
}

void
put_superblock(struct image *image)
{
  uchar *at = image->bytes + (size_t)SUPER_BLOCK * BSIZE;
  PUT(at, struct superblock, size, image->super.size);
  PUT(at, struct superblock, nblocks, image->super.nblocks);
  PUT(at, struct superblock, ninodes, image->super.ninodes);
}

static uchar *
inode_bytes(const struct image *image, uint number)
{
  return image->bytes + (size_t)FIRST_INODE_BLOCK * BSIZE + number * sizeof(struct dinode);
}

struct dinode
get_inode(const struct image *image, uint number)
{
  const uchar *at = inode_bytes(image, number);
  struct dinode inode = {
      .type = (short)GET(at, struct dinode, type),
      .major = (short)GET(at, struct dinode, major),
      .minor = (short)GET(at, struct dinode, minor),
      .nlink = (short)GET(at, struct dinode, nlink),
      .size = GET(at, struct dinode, size),
  };
  for (uint i = 0; i <= NDIRECT; i++)
    inode.addrs[i] = GET(at + i * sizeof(uint), struct dinode, addrs[0]);
  return inode;
}

void
put_inode(struct image *image, uint number, const struct dinode *inode)
{
  uchar *at = inode_bytes(image, number);
  PUT(at, struct dinode, type, inode->type);
  PUT(at, struct dinode, major, inode->major);
  PUT(at, struct dinode, minor, inode->minor);
  PUT(at, struct dinode, nlink, inode->nlink);
  PUT(at, struct dinode, size, inode->size);
  for (uint i = 0; i <= NDIRECT; i++)
    PUT(at + i * sizeof(uint), struct dinode, addrs[0], inode->addrs[i]);
}

struct entry
get_entry(const uchar *directory, uint index)
{
  const uchar *at = directory + index * sizeof(struct dirent);
  struct entry entry = {.inode = GET(at, struct dirent, inum)};
  memcpy(entry.name, at + offsetof(struct dirent, name), DIRSIZ);
  return entry;
}

static const uchar *
block_at(const struct image *image, uint number)
{
  bool valid = number != 0 && number < image->length / BSIZE;
  return valid ? image->bytes + (size_t)number * BSIZE : NULL;
}

uint
block_of(const struct image *image, const struct dinode *inode, uint index)
{
  if (index < NDIRECT)
    return inode->addrs[index];
  const uchar *indirect = block_at(image, inode->addrs[NDIRECT]);
  return indirect ? get_number(indirect + (index - NDIRECT) * sizeof(uint), sizeof(uint)) : 0;
}

uchar *
read_contents(const struct image *image, const struct dinode *inode)
{
  if (inode->size > MAX_FILE_BYTES)
    return NULL;
  uchar *contents = allocate(inode->size + BSIZE);
  for (size_t i = 0; i * BSIZE < inode->size; i++) {
    const uchar *block = block_at(image, block_of(image, inode, i));
    if (!block) {
      free(contents);
      return NULL;
    }
    memcpy(contents + i * BSIZE, block, BSIZE);
  }
  return contents;
}

// 32-bit FNV-1a.
static uint32_t
hash_more(uint32_t hash, const uchar *bytes, size_t size)
{
  for (size_t i = 0; i < size; i++)
    hash = (hash ^ bytes[i]) * 16777619U;
  return hash;
}

// Marks a file as mkfs's own, with a hash of its name and contents in the device numbers, which a
// plain file does not use. A file that the guest has made, changed or renamed no longer fits its
// seal, and since the seal is inside the image it survives copying.
void
seal(struct dinode *inode, const char *name, const uchar *contents)
{
  uint32_t hash = hash_more(2166136261U, (const uchar *)name, strlen(name) + 1);
  hash = hash_more(hash, contents, inode->size);
  if (hash == 0) // what the kernel gives a new file
    hash = 1;
  inode->major = (short)(hash >> 16);
  inode->minor = (short)hash;
}

bool
is_sealed(const struct dinode *inode, const char *name, const uchar *contents)
{
  struct dinode sealed = *inode;
  seal(&sealed, name, contents);
  return inode->type == T_FILE && sealed.major == inode->major && sealed.minor == inode->minor;
}
