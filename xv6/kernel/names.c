// Paths: following them, and adding and removing the names at their ends.
//
// A name here is DIRSIZ bytes, padded with zeros, as in a directory entry. An inode that is
// returned carries a reference and is not locked.

#include "defs.h"
#include "proc.h"
#include "file.h"
#include "stat.h"

enum { MAX_LINKS = 0x7fff };

static const char dot[DIRSIZ] = ".";
static const char dot_dot[DIRSIZ] = "..";

static char *
skip_slashes(char *path)
{
  while (*path == '/')
    path++;
  return path;
}

// Cuts the first name off `path`, and returns what follows its slashes.
static char *
take_name(char *path, char *name)
{
  memset(name, 0, DIRSIZ);
  for (int length = 0; *path && *path != '/'; path++)
    if (length < DIRSIZ)
      name[length++] = *path;
  return skip_slashes(path);
}

// Locks `dir` if it can hold names; otherwise drops it. A removed directory can still be somebody's
// working directory, but its ".." may name an inode that has since been freed.
static int
enter(struct inode *dir)
{
  ilock(dir);
  if (dir->type == T_DIR && dir->nlink > 0)
    return 1;
  iunlockput(dir);
  return 0;
}

// Trades a directory for the inode that has this name in it.
static struct inode *
step(struct inode *dir, const char *name)
{
  if (!dir || !enter(dir))
    return NULL;
  uint inum = dir_find(dir, name);
  struct inode *found = inum ? iget(inum) : NULL;
  iunlockput(dir);
  return found;
}

// Follows all of `path` but its last name, which it leaves in `name`: empty, if there is none.
static struct inode *
walk(char *path, char *name)
{
  struct inode *at = *path == '/' ? iget(ROOTINO) : idup(proc->cwd);
  path = take_name(skip_slashes(path), name);
  while (*path) {
    at = step(at, name);
    path = take_name(path, name);
  }
  return at;
}

// The inode that a path names, or null.
struct inode *
namei(char *path)
{
  char name[DIRSIZ];
  struct inode *dir = walk(path, name);
  return name[0] ? step(dir, name) : dir;
}

// The locked directory in which the last name of `path` may be added or removed, or null.
static struct inode *
lock_parent(char *path, char *name)
{
  struct inode *dir = walk(path, name);
  if (!dir)
    return NULL;
  if (!name[0] || memcmp(name, dot, DIRSIZ) == 0 || memcmp(name, dot_dot, DIRSIZ) == 0) {
    iput(dir);
    return NULL;
  }
  return enter(dir) ? dir : NULL;
}

static void
count_link(struct inode *ip, int change)
{
  ip->nlink = (short)(ip->nlink + change);
  iupdate(ip);
}

// Gives a locked inode one more name. The count is stored first: a crash in between then leaks the
// inode, where the other order would leave a name for a free one.
static int
add_name(struct inode *dir, const char *name, struct inode *ip)
{
  if (ip->nlink == MAX_LINKS)
    return -1;
  count_link(ip, 1);
  if (dir_add(dir, name, ip->inum) == 0)
    return 0;
  count_link(ip, -1);
  return -1;
}

// A new inode under a name that the locked directory does not have yet.
static struct inode *
add_inode(struct inode *dir, const char *name, short type, short major, short minor)
{
  struct inode *ip = ialloc(type);
  if (!ip)
    return NULL;
  ilock(ip);
  ip->major = major;
  ip->minor = minor;
  int ready =
      type != T_DIR || (dir_add(ip, dot, ip->inum) == 0 && dir_add(ip, dot_dot, dir->inum) == 0);
  if (!ready || add_name(dir, name, ip) < 0) {
    iunlockput(ip); // with no link, this frees it
    return NULL;
  }
  if (type == T_DIR)
    count_link(dir, 1); // for its ".."
  iunlock(ip);
  return ip;
}

// Creates `path`, or gives null. If it exists, T_FILE gives what is there, and other types fail.
struct inode *
name_create(char *path, short type, short major, short minor)
{
  char name[DIRSIZ];
  struct inode *dir = lock_parent(path, name);
  if (!dir)
    return NULL;
  struct inode *ip = NULL;
  uint existing = dir_find(dir, name);
  if (!existing)
    ip = add_inode(dir, name, type, major, minor);
  else if (type == T_FILE)
    ip = iget(existing);
  iunlockput(dir);
  return ip;
}

// Gives a file or device a further name. A directory has just one, which keeps the tree a tree.
int
name_link(char *existing, char *path)
{
  struct inode *ip = namei(existing);
  if (!ip)
    return -1;
  int result = -1;
  char name[DIRSIZ];
  struct inode *dir = itype(ip) == T_DIR ? NULL : lock_parent(path, name);
  if (dir) {
    ilock(ip);
    if (!dir_find(dir, name))
      result = add_name(dir, name, ip);
    iunlock(ip);
    iunlockput(dir);
  }
  iput(ip);
  return result;
}

// Removes a name. A directory must be empty.
int
name_remove(char *path)
{
  char name[DIRSIZ];
  struct inode *dir = lock_parent(path, name);
  if (!dir)
    return -1;
  int result = -1;
  uint inum = dir_find(dir, name);
  struct inode *ip = inum ? iget(inum) : NULL;
  if (ip) {
    ilock(ip);
    int is_directory = ip->type == T_DIR;
    if (!is_directory || dir_is_empty(ip)) {
      dir_remove(dir, name);
      count_link(ip, -1);
      if (is_directory)
        count_link(dir, -1);
      result = 0;
    }
    iunlockput(ip);
  }
  iunlockput(dir);
  return result;
}
