// Finding the guest's work in an old image. The image may be damaged in any way, so every number
// read from it is checked before use. Damage counts as work: nobody can say what it hides.

#include "mkfs.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_PATH = 256 }; // directories deeper than this are named but not entered

struct survey {
  const struct image *image;
  bool *entered; // by inode, since a damaged tree may have cycles
  FILE *findings;
};

static void
note(struct survey *survey, const char *path, const char *remark)
{
  // A name may hold any byte, and the terminal must not act on it.
  (void)fputs("  ", survey->findings);
  for (const char *c = path; *c != '\0'; c++)
    (void)fputc(*c >= ' ' && *c <= '~' ? *c : '?', survey->findings);
  (void)fprintf(survey->findings, "%s\n", remark);
}

// True for a file just as mkfs made it, and for the console that init makes on every new disk.
static bool
is_replaceable(const char *path, const struct dinode *inode, const uchar *contents)
{
  if (inode->type == T_DEV)
    return strcmp(path, "/console") == 0 && inode->major == 1 && inode->minor == 1;
  return is_sealed(inode, path + 1, contents);
}

static void visit(struct survey *survey, const char *path, uint number);

static void
visit_entries(struct survey *survey, const char *path, const uchar *entries, uint size)
{
  for (size_t i = 0; i < size / sizeof(struct dirent); i++) {
    struct entry entry = get_entry(entries, i);
    char child[MAX_PATH + sizeof(entry.name) + 1];
    if (entry.inode == 0 || strcmp(entry.name, ".") == 0 || strcmp(entry.name, "..") == 0)
      continue;
    (void)snprintf(child, sizeof(child), "%s/%s", path, entry.name);
    visit(survey, child, entry.inode);
  }
}

// The root's path is "".
static void
visit(struct survey *survey, const char *path, uint number)
{
  struct dinode inode = {0};
  if (number < survey->image->super.ninodes)
    inode = get_inode(survey->image, number);
  uchar *contents = inode.type != 0 ? read_contents(survey->image, &inode) : NULL;
  bool is_root = path[0] == '\0';

  if (!contents || survey->entered[number] || (is_root && (inode.type != T_DIR || !inode.size))) {
    note(survey, is_root ? "/" : path, " (damaged)");
  } else if (inode.type == T_DIR) {
    survey->entered[number] = true;
    if (!is_root)
      note(survey, path, "/");
    if (strlen(path) < MAX_PATH)
      visit_entries(survey, path, contents, inode.size);
  } else if (!is_replaceable(path, &inode, contents)) {
    note(survey, path, "");
  }
  free(contents);
}

char *
survey_image(struct image *image)
{
  char *text = NULL;
  size_t text_size = 0;
  struct survey survey = {.image = image, .findings = open_memstream(&text, &text_size)};
  if (!survey.findings)
    die("out of memory");

  size_t blocks = image->length / BSIZE;
  if (blocks > SUPER_BLOCK)
    image->super = get_superblock(image);
  if (image->super.ninodes > ROOTINO && first_bitmap_block(&image->super) < blocks) {
    survey.entered = allocate(image->super.ninodes * sizeof(bool));
    visit(&survey, "", ROOTINO);
    free(survey.entered);
  } else if (image->length > 0) {
    note(&survey, "", "(damaged, or not an xv6 disk)");
  }
  if (fclose(survey.findings) != 0)
    die("out of memory");
  return text;
}
