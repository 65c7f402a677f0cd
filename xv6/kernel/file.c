// Open files: what a descriptor refers to, shared by dup and fork.

#include "defs.h"
#include "param.h"
#include "fcntl.h"
#include "file.h"
#include "stat.h"

// A slot is claimed and counted with atomic operations, so the table needs no lock.
static struct file files[NFILE];

// A file of type FD_NONE with one reference, or null.
struct file *
filealloc(void)
{
  for (struct file *f = files; f < files + NFILE; f++) {
    if (f->ref == 0 && __sync_bool_compare_and_swap(&f->ref, 0, 1)) {
      f->type = FD_NONE;
      f->off = 0;
      return f;
    }
  }
  return NULL;
}

struct file *
filedup(struct file *f)
{
  __sync_add_and_fetch(&f->ref, 1);
  return f;
}

void
fileclose(struct file *f)
{
  // Read first: once the count is zero, the slot is anyone's.
  struct file last = *f;
  if (__sync_sub_and_fetch(&f->ref, 1) > 0 || last.type == FD_NONE)
    return;
  if (last.type == FD_PIPE)
    pipeclose(last.pipe, last.writable);
  else
    iput(last.ip);
}

// Attaches a file from filealloc to a path. A directory can only be read.
int
fileopen(struct file *f, char *path, int mode)
{
  struct inode *ip = mode & O_CREATE ? name_create(path, T_FILE, 0, 0) : namei(path);
  if (!ip)
    return -1;
  short type = itype(ip);
  if (type == T_DIR && mode != O_RDONLY) {
    iput(ip);
    return -1;
  }
  if (type == T_DEV)
    f->type = ip->major == CONSOLE_MAJOR ? FD_CONSOLE : FD_NO_DRIVER;
  else
    f->type = FD_INODE;
  f->ip = ip;
  f->readable = (mode & O_WRONLY) == 0;
  f->writable = (mode & (O_WRONLY | O_RDWR)) != 0;
  return 0;
}

int
filestat(struct file *f, struct stat *status)
{
  if (f->type == FD_PIPE)
    return -1;
  ilock(f->ip);
  stati(f->ip, status);
  iunlock(f->ip);
  return 0;
}

// Moves the offset past a transfer of `count` bytes, unlocks the inode, and returns `count`.
static int
advance(struct file *f, int count)
{
  if (count > 0)
    f->off += count;
  iunlock(f->ip);
  return count;
}

int
fileread(struct file *f, char *to, int size)
{
  switch (f->readable ? f->type : FD_NONE) {
  case FD_PIPE:
    return piperead(f->pipe, to, size);
  case FD_CONSOLE:
    return console_read(to, size);
  case FD_INODE:
    ilock(f->ip);
    return advance(f, readi(f->ip, to, f->off, size));
  default:
    return -1;
  }
}

int
filewrite(struct file *f, char *from, int size)
{
  switch (f->writable ? f->type : FD_NONE) {
  case FD_PIPE:
    return pipewrite(f->pipe, from, size);
  case FD_CONSOLE:
    return console_write(from, size);
  case FD_INODE:
    ilock(f->ip);
    return advance(f, writei(f->ip, from, f->off, size));
  default:
    return -1;
  }
}
