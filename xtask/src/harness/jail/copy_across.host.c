// Before Linux 5.19, Landlock refuses to move or link a file from one folder to another, with the
// error for two file systems. rustc gives up at that. Preloaded, this copies the file instead.

#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/sendfile.h>
#include <sys/stat.h>
#include <unistd.h>

static int
copy(int from_folder, const char *from, int to_folder, const char *to)
{
  struct stat status;
  int source = openat(from_folder, from, O_RDONLY | O_CLOEXEC), target = -1;
  if (source >= 0 && fstat(source, &status) == 0)
    target = openat(to_folder, to, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, status.st_mode);
  if (target < 0) {
    close(source);
    return -1;
  }
  ssize_t sent;
  while ((sent = sendfile(target, source, NULL, 1 << 30)) > 0)
    continue;
  futimens(target, (struct timespec[]){status.st_atim, status.st_mtim});
  close(source);
  return close(target) < 0 || sent < 0 ? -1 : 0;
}

// Whether that call failed just because the plain file `from` would have changed folders.
static int
was_refused(int result, int folder, const char *from)
{
  struct stat status;
  return result < 0 && errno == EXDEV && fstatat(folder, from, &status, AT_SYMLINK_NOFOLLOW) == 0 &&
         S_ISREG(status.st_mode);
}

int
linkat(int from_folder, const char *from, int to_folder, const char *to, int flags)
{
  __typeof__(linkat) *real = dlsym(RTLD_NEXT, "linkat");
  int result = real(from_folder, from, to_folder, to, flags);
  return was_refused(result, from_folder, from) ? copy(from_folder, from, to_folder, to) : result;
}

int
renameat(int from_folder, const char *from, int to_folder, const char *to)
{
  __typeof__(renameat) *real = dlsym(RTLD_NEXT, "renameat");
  int result = real(from_folder, from, to_folder, to);
  if (!was_refused(result, from_folder, from))
    return result;
  unlinkat(to_folder, to, 0);
  return copy(from_folder, from, to_folder, to) < 0 ? -1 : unlinkat(from_folder, from, 0);
}

int
link(const char *from, const char *to)
{
  return linkat(AT_FDCWD, from, AT_FDCWD, to, 0);
}

int
rename(const char *from, const char *to)
{
  return renameat(AT_FDCWD, from, AT_FDCWD, to);
}
