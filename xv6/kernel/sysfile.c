// System calls about descriptors and paths.

#include "defs.h"
#include "proc.h"
#include "file.h"
#include "stat.h"
#include "sysfunc.h"

// Argument `n` as an open descriptor and its file. Either pointer may be null.
int
argfd(int n, int *fd, struct file **f)
{
  int number;
  if (argint(n, &number) < 0 || (uint)number >= NOFILE || !proc->ofile[number])
    return -1;
  if (fd)
    *fd = number;
  if (f)
    *f = proc->ofile[number];
  return 0;
}

// The lowest unused descriptor from `first` up, or -1. Only its process fills a slot, so it stays
// unused until the caller does.
static int
unused_descriptor(int first)
{
  for (int fd = first; fd < NOFILE; fd++)
    if (!proc->ofile[fd])
      return fd;
  return -1;
}

// Hands the caller's reference to `f` to the lowest unused descriptor, and returns that, or -1.
int
fdalloc(struct file *f)
{
  int fd = unused_descriptor(0);
  if (fd >= 0)
    proc->ofile[fd] = f;
  return fd;
}

int
sys_open(void)
{
  char *path;
  int mode;
  int fd = unused_descriptor(0);
  if (fd < 0 || argstr(0, &path) < 0 || argint(1, &mode) < 0)
    return -1;
  struct file *f = filealloc();
  if (!f)
    return -1;
  if (fileopen(f, path, mode) < 0) {
    fileclose(f);
    return -1;
  }
  proc->ofile[fd] = f;
  return fd;
}

int
sys_pipe(void)
{
  int fds[2];
  char *result;
  fds[0] = unused_descriptor(0);
  fds[1] = unused_descriptor(fds[0] + 1);
  if (fds[1] < 0 || argptr(0, &result, sizeof fds) < 0)
    return -1;

  struct file *reader = filealloc();
  struct file *writer = filealloc();
  if (reader && writer && pipeopen(reader, writer) == 0) {
    proc->ofile[fds[0]] = reader;
    proc->ofile[fds[1]] = writer;
    memcpy(result, fds, sizeof fds);
    return 0;
  }
  if (reader)
    fileclose(reader);
  if (writer)
    fileclose(writer);
  return -1;
}

int
sys_dup(void)
{
  struct file *f;
  if (argfd(0, NULL, &f) < 0)
    return -1;
  int fd = fdalloc(f);
  if (fd >= 0)
    filedup(f);
  return fd;
}

int
sys_close(void)
{
  int fd;
  if (argfd(0, &fd, NULL) < 0)
    return -1;
  fileclose(proc->ofile[fd]);
  proc->ofile[fd] = NULL;
  return 0;
}

int
sys_read(void)
{
  struct file *f;
  char *to;
  int size;
  if (argfd(0, NULL, &f) < 0 || argint(2, &size) < 0 || argptr(1, &to, size) < 0)
    return -1;
  return fileread(f, to, size);
}

int
sys_write(void)
{
  struct file *f;
  char *from;
  int size;
  if (argfd(0, NULL, &f) < 0 || argint(2, &size) < 0 || argptr_readonly(1, &from, size) < 0)
    return -1;
  return filewrite(f, from, size);
}

int
sys_fstat(void)
{
  struct file *f;
  char *status;
  if (argfd(0, NULL, &f) < 0 || argptr(1, &status, sizeof(struct stat)) < 0)
    return -1;
  return filestat(f, (struct stat *)status);
}

int
sys_link(void)
{
  char *existing;
  char *path;
  return argstr(0, &existing) < 0 || argstr(1, &path) < 0 ? -1 : name_link(existing, path);
}

int
sys_unlink(void)
{
  char *path;
  return argstr(0, &path) < 0 ? -1 : name_remove(path);
}

// Creates the path that is the first argument.
static int
make_node(short type, int major, int minor)
{
  char *path;
  if (argstr(0, &path) < 0)
    return -1;
  struct inode *made = name_create(path, type, (short)major, (short)minor);
  if (!made)
    return -1;
  iput(made);
  return 0;
}

int
sys_mkdir(void)
{
  return make_node(T_DIR, 0, 0);
}

int
sys_mknod(void)
{
  int major;
  int minor;
  return argint(1, &major) < 0 || argint(2, &minor) < 0 ? -1 : make_node(T_DEV, major, minor);
}

int
sys_chdir(void)
{
  char *path;
  struct inode *target = argstr(0, &path) < 0 ? NULL : namei(path);
  if (!target)
    return -1;
  if (itype(target) != T_DIR) {
    iput(target);
    return -1;
  }
  iput(proc->cwd);
  proc->cwd = target;
  return 0;
}
