// A directory's contents: an array of struct dirent. The caller holds the directory's lock, and
// passes names of DIRSIZ bytes, padded with zeros.

#include "defs.h"
#include "file.h"

enum { BATCH = 8, DOT_ENTRIES = 2 };

static int
has_name(const struct dirent *entry, const char *name)
{
  // What follows a terminator on disk does not count.
  for (int i = 0; i < DIRSIZ && (name[i] || entry->name[i]); i++)
    if (name[i] != entry->name[i])
      return 0;
  return entry->inum != 0;
}

static int
is_unused(const struct dirent *entry, const char *ignored)
{
  (void)ignored;
  return entry->inum == 0;
}

static int
is_used(const struct dirent *entry, const char *ignored)
{
  return !is_unused(entry, ignored);
}

struct place {
  uint offset; // the directory's size if nothing matched
  uint inum;
};

// The first entry at or after `offset` that matches.
static inline struct place
search(struct inode *dir, uint offset, int (*matches)(const struct dirent *, const char *),
       const char *name)
{
  struct dirent batch[BATCH];
  int bytes;
  while ((bytes = readi(dir, (char *)batch, offset, sizeof batch)) >= (int)sizeof *batch)
    for (uint i = 0; i < bytes / sizeof *batch; i++, offset += sizeof *batch)
      if (matches(&batch[i], name))
        return (struct place){offset, batch[i].inum};
  return (struct place){offset, 0};
}

// The inode number under a name, or 0.
uint
dir_find(struct inode *dir, const char *name)
{
  return search(dir, 0, has_name, name).inum;
}

// Fails if the directory cannot grow.
int
dir_add(struct inode *dir, const char *name, uint inum)
{
  struct dirent entry = {.inum = inum};
  memcpy(entry.name, name, DIRSIZ);
  uint offset = search(dir, 0, is_unused, NULL).offset;
  return writei(dir, (char *)&entry, offset, sizeof entry) == sizeof entry ? 0 : -1;
}

// The name must be there.
void
dir_remove(struct inode *dir, const char *name)
{
  struct dirent blank = {0};
  writei(dir, (char *)&blank, search(dir, 0, has_name, name).offset, sizeof blank);
}

// Whether it holds nothing but "." and "..", which come first.
int
dir_is_empty(struct inode *dir)
{
  return search(dir, DOT_ENTRIES * sizeof(struct dirent), is_used, NULL).inum == 0;
}
