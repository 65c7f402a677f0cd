// stressfs: several processes write, check and remove a file each, all at once.

#include "types.h"
#include "fcntl.h"
#include "user.h"

// A record is not a whole number of blocks, so most writes straddle two.
enum { WORKERS = 4, RECORDS = 30, RECORD_WORDS = 175 };

static int
word_for(int worker, int record, int index)
{
  return worker << 24 | record << 12 | index;
}

static int
write_records(int fd, int worker)
{
  int words[RECORD_WORDS];
  for (int record = 0; record < RECORDS; record++) {
    for (int i = 0; i < RECORD_WORDS; i++)
      words[i] = word_for(worker, record, i);
    if (write(fd, words, sizeof(words)) != sizeof(words))
      return 0;
  }
  return 1;
}

static int
check_records(int fd, int worker)
{
  int words[RECORD_WORDS];
  for (int record = 0; record < RECORDS; record++) {
    if (read(fd, words, sizeof(words)) != sizeof(words))
      return 0;
    for (int i = 0; i < RECORD_WORDS; i++)
      if (words[i] != word_for(worker, record, i))
        return 0;
  }
  return 1;
}

// Gives what went wrong, or NULL.
static const char *
work(int worker)
{
  char name[] = "stressfs.0";
  name[sizeof(name) - 2] = (char)('0' + worker);
  if (open(name, O_RDONLY) >= 0)
    return "found its file already there, and left it alone";

  const char *fault = NULL;
  if (!write_records(open(name, O_WRONLY | O_CREATE), worker))
    fault = "could not write its file";
  else if (!check_records(open(name, O_RDONLY), worker))
    fault = "read back something else";
  unlink(name);
  return fault;
}

int
main(void)
{
  // Each worker that succeeds sends one byte.
  int results[2];
  if (pipe(results) < 0) {
    printf(2, "stressfs: cannot make a pipe\n");
    exit();
  }
  for (int worker = 0; worker < WORKERS; worker++) {
    if (fork() != 0)
      continue;
    const char *fault = work(worker);
    if (fault)
      printf(2, "stressfs: worker %d %s\n", worker, fault);
    else
      write(results[1], "+", 1);
    exit();
  }
  close(results[1]);
  while (wait() > 0)
    continue;

  char marks[WORKERS];
  int passed = read(results[0], marks, WORKERS);
  printf(1, "stressfs: %s, %d of %d workers read back what they wrote\n",
         passed == WORKERS ? "OK" : "FAILED", passed, WORKERS);
  exit();
}
