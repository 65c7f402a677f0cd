// Replacing and removing image files without losing what was written in the guest.

#include "mkfs.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

// Gives "<path>.<label>-<number>".
static char *
side_name(const char *path, const char *label, long number)
{
  size_t size = strlen(path) + strlen(label) + 32;
  char *name = allocate(size);
  (void)snprintf(name, size, "%s.%s-%ld", path, label, number);
  return name;
}

// QEMU locks the images that it has open.
static bool
is_in_use(FILE *stream)
{
  struct flock lock = {.l_type = F_WRLCK, .l_whence = SEEK_SET};
  return fcntl(fileno(stream), F_GETLK, &lock) == 0 && lock.l_type != F_UNLCK;
}

// Gives false if there is no such file.
static bool
load_image(const char *path, struct image *image, bool *in_use)
{
  struct stat status;
  if (stat(path, &status) != 0) {
    if (errno == ENOENT)
      return false;
    die("cannot read %s: %s", path, strerror(errno));
  }
  if (!S_ISREG(status.st_mode))
    die("%s is not a regular file", path);

  FILE *stream = fopen(path, "rb");
  if (!stream)
    die("cannot read %s: %s", path, strerror(errno));
  *in_use = is_in_use(stream);
  *image = (struct image){.bytes = allocate(status.st_size + 1)};
  image->length = fread(image->bytes, 1, status.st_size, stream);
  if (ferror(stream) || fclose(stream) != 0)
    die("cannot read %s: %s", path, strerror(errno));
  return true;
}

// Gives the lines that say why the image at `path` must be kept, or NULL if it need not be.
static char *
reasons_to_keep(const char *path)
{
  struct image old;
  bool in_use;
  if (!load_image(path, &old, &in_use))
    return NULL;
  char *reasons = survey_image(&old);
  free(old.bytes);
  if (reasons[0] != '\0')
    return reasons;
  free(reasons);
  return in_use ? strdup("  (whatever the QEMU that is running on it may yet write)\n") : NULL;
}

// Renames an image to the first free <path>.saved-N and says so. Creating that name first, and
// exclusively, means that the rename can replace nothing but our own empty file.
static bool
keep(const char *path, const char *reasons)
{
  char *saved = NULL;
  int fd = -1;
  for (long number = 1; fd < 0 && (number == 1 || errno == EEXIST); number++) {
    free(saved);
    saved = side_name(path, "saved", number);
    fd = open(saved, O_WRONLY | O_CREAT | O_EXCL, 0666);
  }
  bool kept = fd >= 0 && close(fd) == 0 && rename(path, saved) == 0;
  if (kept) {
    (void)fprintf(stderr,
                  "mkfs: discarding %s would lose what was written in xv6:\n%s"
                  "mkfs: it is kept as %s; `make qemu FS=%s` boots it\n",
                  path, reasons, saved, saved);
  } else if (fd >= 0) {
    int cause = errno;
    unlink(saved);
    errno = cause;
  }
  free(saved);
  return kept;
}

// The unused end of the disk is left as a hole, which reads as zeros.
static bool
write_image(const char *path, const struct image *image)
{
  FILE *stream = fopen(path, "wb");
  if (!stream)
    return false;
  bool written = fwrite(image->bytes, 1, image->length, stream) == image->length &&
                 ftruncate(fileno(stream), (off_t)image->super.size * BSIZE) == 0;
  return fclose(stream) == 0 && written;
}

// The new image is complete, under another name, before the old one is touched.
static void
replace(const char *path, const struct image *image, const char *reasons)
{
  char *draft = side_name(path, "new", getpid());
  if (!write_image(draft, image) || (reasons && !keep(path, reasons)) || rename(draft, path) != 0) {
    int cause = errno;
    unlink(draft);
    die("cannot write %s: %s", path, strerror(cause));
  }
  free(draft);
}

void
install_image(const char *path, const struct image *image)
{
  char *reasons = reasons_to_keep(path);
  replace(path, image, reasons);
  free(reasons);
}

bool
update_image(const char *path, const struct image *fresh)
{
  struct image used = {0};
  bool in_use;
  bool updated = load_image(path, &used, &in_use) && !in_use && update_files(&used, fresh);
  if (updated)
    replace(path, &used, NULL);
  free(used.bytes);
  return updated;
}

void
retire_image(const char *path)
{
  char *reasons = reasons_to_keep(path);
  if (reasons ? !keep(path, reasons) : unlink(path) != 0 && errno != ENOENT)
    die("cannot remove %s: %s", path, strerror(errno));
  free(reasons);
}
