// sh [script]: reads lines and runs them.

#include "sh.h"
#include "fcntl.h"
#include "stat.h"

bool interactive;
int input;

enum reading { LINE, BAD_LINE, NO_MORE };

// Reads a byte at a time, which leaves the rest of the input for the commands that the line starts.
// A bad line is still read to its end, or its tail would be taken for a command.
static enum reading
read_line(char line[MAX_LINE + 1])
{
  const char *fault = NULL;
  int length = 0;
  char c = '\0';
  while (read(input, &c, 1) == 1 && c != '\n') {
    if (c == '\0')
      fault = "holds a zero byte";
    else if (length == MAX_LINE)
      fault = "is too long";
    else
      line[length++] = c;
  }
  line[length] = '\0';

  if (fault) {
    printf(2, "sh: the line %s, and was not run\n", fault);
    return BAD_LINE;
  }
  return length > 0 || c == '\n' ? LINE : NO_MORE;
}

int
main(int argc, char *argv[])
{
  if (argc > 2) {
    printf(2, "usage: sh [script]\n");
    exit();
  }
  if (argc == 2)
    input = open(argv[1], O_RDONLY);
  struct stat status = {0};
  fstat(input, &status);
  if (input < 0 || status.type == T_DIR) {
    printf(2, "sh: cannot read %s\n", argc == 2 ? argv[1] : "a directory");
    exit();
  }
  interactive = status.type == T_DEV;

  static char line[MAX_LINE + 1];
  for (;;) {
    if (interactive)
      printf(2, "$ ");
    enum reading reading = read_line(line);
    if (reading == NO_MORE)
      break;
    const struct token *tokens = reading == LINE ? tokenize(line) : NULL;
    if (tokens && check_syntax(tokens))
      run_list(tokens);
  }
  if (interactive)
    printf(2, "\n");
  exit();
}
