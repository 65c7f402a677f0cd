// grep pattern [file...]: prints the lines that match.
//
// In a pattern, . stands for any byte and * repeats what it follows any number of times. A leading
// ^ and a trailing $ tie the match to the start and the end of the line.
//
// The pattern is a row of steps. The matcher tracks every step that the text so far could have
// reached, so it reads each byte once and never backtracks.

#include "types.h"
#include "stat.h"
#include "fcntl.h"
#include "user.h"

enum { MAX_STEPS = 1024 };

static struct step {
  char byte;
  char repeats;
} steps[MAX_STEPS];
static int step_count, tied_to_start, tied_to_end;

// Input that has been read but not yet searched. It grows to hold the longest line.
static char *pending;
static int capacity;

__attribute__((noreturn)) static void
give_up(const char *why)
{
  printf(2, "grep: %s\n", why);
  exit();
}

static void
compile(const char *pattern)
{
  tied_to_start = pattern[0] == '^';
  for (const char *c = pattern + tied_to_start; *c != '\0'; c++) {
    if (*c == '*' && step_count > 0)
      steps[step_count - 1].repeats = 1;
    else if (*c == '$' && c[1] == '\0')
      tied_to_end = 1;
    else if (step_count < MAX_STEPS)
      steps[step_count++].byte = *c;
    else
      give_up("the pattern is too long");
  }
}

// Moves each reached step over one byte. Going backward lets this be done in place.
static void
consume(char *reached, char byte)
{
  reached[step_count] = 0;
  for (int i = step_count - 1; i >= 0; i--) {
    int fits = reached[i] && (steps[i].byte == '.' || steps[i].byte == byte);
    reached[i] = (char)(fits && steps[i].repeats);
    if (fits)
      reached[i + 1] = 1;
  }
}

static int
matches(const char *line, int length)
{
  char reached[MAX_STEPS + 1]; // reached[i]: the steps before i fit the text so far
  memset(reached, 0, step_count + 1);
  for (int at = 0;; at++) {
    if (at == 0 || !tied_to_start)
      reached[0] = 1;
    for (int i = 0; i < step_count; i++)
      if (reached[i] && steps[i].repeats)
        reached[i + 1] = 1;
    if (at == length || (reached[step_count] && !tied_to_end))
      return reached[step_count];
    consume(reached, line[at]);
  }
}

// Searches the whole lines in `pending`, moves the rest to its start and gives that rest's size.
static int
search_lines(int size)
{
  int start = 0;
  for (int end = 0; end < size; end++) {
    if (pending[end] != '\n')
      continue;
    int length = end - start;
    if (matches(pending + start, length) && write(1, pending + start, length + 1) != length + 1)
      give_up("cannot write: the file or disk is full, or the reader has gone");
    start = end + 1;
  }
  memmove(pending, pending + start, size - start);
  return size - start;
}

static void
enlarge(void)
{
  int larger = 2 * capacity + 4096;
  char *moved = malloc(larger);
  if (!moved)
    give_up("a line is too long to fit in memory");
  memmove(moved, pending, capacity);
  free(pending);
  pending = moved;
  capacity = larger;
}

static void
search(int fd, const char *name)
{
  int held = 0, got = 0;
  do {
    held = search_lines(held + got);
    if (held == capacity)
      enlarge();
    got = read(fd, pending + held, capacity - held);
  } while (got > 0);

  if (got < 0)
    printf(2, "grep: %s: cannot read\n", name);
  if (held > 0) {
    pending[held] = '\n';
    search_lines(held + 1);
  }
}

int
main(int argc, char *argv[])
{
  if (argc < 2) {
    printf(2, "usage: grep pattern [file...]\n");
    exit();
  }
  compile(argv[1]);
  if (argc == 2)
    search(0, "standard input");
  for (int i = 2; i < argc; i++) {
    int fd = open(argv[i], O_RDONLY);
    if (fd >= 0)
      search(fd, argv[i]);
    else
      printf(2, "grep: %s: no such file\n", argv[i]);
    close(fd);
  }
  exit();
}
