// kill pid...: ends processes.

#include "types.h"
#include "user.h"

// Only plain digits will do, and too few to wrap: "12x" must not end process 12.
static int
is_pid(const char *text)
{
  uint digits = 0;
  while (strchr("0123456789", text[digits]))
    digits++;
  return digits > 0 && digits < 10 && text[digits] == '\0';
}

int
main(int argc, char *argv[])
{
  if (argc < 2)
    printf(2, "usage: kill pid...\n");
  for (char **word = argv + 1; *word; word++) {
    if (!is_pid(*word))
      printf(2, "kill: %s: not a process id\n", *word);
    else if (kill(atoi(*word)) < 0)
      printf(2, "kill: %s: %s\n", *word,
             atoi(*word) == 1 ? "init cannot be killed" : "no such process");
  }
  exit();
}
