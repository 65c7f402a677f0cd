// What the parts of mkfs share. Include this before any system header.
#pragma once

#define _POSIX_C_SOURCE 200809L

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// xv6's headers are named by path, as the host has an fcntl.h and a struct stat of its own.
#include "../include/types.h"
#include "../include/fs.h"
#include "../include/disk.h"
#define stat xv6_stat
#include "../include/stat.h"
#undef stat

enum { MAX_FILE_BYTES = MAXFILE * BSIZE };

// A disk held in memory.
struct image {
  struct superblock super;
  uchar *bytes;
  size_t length; // how much of the disk `bytes` holds
};

// A directory entry, with its name terminated.
struct entry {
  uint inode;
  char name[DIRSIZ + 1];
};

// mkfs.c

// Prints "mkfs: " and the message, and exits with failure.
_Noreturn void die(const char *format, ...) __attribute__((format(printf, 1, 2)));
// Gives zeroed memory, or dies.
void *allocate(size_t size);

// format.c

uint get_number(const uchar *at, size_t width);
void put_number(uchar *at, size_t width, uint value);
struct superblock get_superblock(const struct image *image);
void put_superblock(struct image *image);
struct dinode get_inode(const struct image *image, uint number);
void put_inode(struct image *image, uint number, const struct dinode *inode);
struct entry get_entry(const uchar *directory, uint index);
// The disk block that holds block `index` of a file, or 0.
uint block_of(const struct image *image, const struct dinode *inode, uint index);
// Gives a copy of an inode's contents, or NULL if they are not all on the disk.
uchar *read_contents(const struct image *image, const struct dinode *inode);
void seal(struct dinode *inode, const char *name, const uchar *contents);
bool is_sealed(const struct dinode *inode, const char *name, const uchar *contents);

// build.c

// The blocks that a file of this size takes, its indirect block included.
uint blocks_for(uint size);
// Copies an inode's contents to the zeroed blocks from *next on, and lists those blocks in it.
void store(struct image *image, uint *next, struct dinode *inode, const uchar *contents);
// Makes a disk that holds these host files in its root directory, or dies saying why not.
struct image build_image(uint blocks, uint inodes, char **paths, uint count);

// survey.c

// Gives a line for each thing in an old image that mkfs could not make again; "" if there is none.
char *survey_image(struct image *image);

// update.c

// Replaces mkfs's own files in `used` with those in `fresh`. Gives false, and leaves `used` unfit
// to be written, if it is damaged, too full or of another size.
bool update_files(struct image *used, const struct image *fresh);

// replace.c

// Does that to the image at `path`, or gives false and leaves it alone.
bool update_image(const char *path, const struct image *fresh);
// Puts a new image at `path`, keeping the old one under another name if it holds a guest's work.
void install_image(const char *path, const struct image *image);
// Removes the image at `path`, or keeps it likewise.
void retire_image(const char *path);
