// Running a checked line. A list, pipeline or command is named by its first token.

#include "sh.h"
#include "stat.h"

// Gives the first token that is of one of these kinds and outside any parentheses opened on the
// way, or else the token that finishes the list.
static const struct token *
find(const struct token *token, int kinds)
{
  for (int depth = 0; depth > 0 || !(token->kind & (kinds | CLOSE | END)); token++)
    depth += (token->kind == OPEN) - (token->kind == CLOSE);
  return token;
}

// Gives the first redirection from here to the end of the command, or NULL.
static const struct token *
next_redirection(const struct token *token)
{
  token = find(token, REDIRECTION | PIPE | SEPARATOR);
  return token->kind & REDIRECTION ? token : NULL;
}

// Fills in a command's argument vector, which is empty for ( list ).
static void
gather_words(const struct token *token, char *words[MAX_WORDS + 1])
{
  for (; token->kind & (WORD | REDIRECTION); token++) {
    if (token->kind == WORD)
      *words++ = token->text;
    else
      token++;
  }
  *words = NULL;
}

static int
fork_or_report(void)
{
  int pid = fork();
  if (pid < 0)
    printf(2, "sh: cannot fork: out of processes or memory\n");
  return pid;
}

static bool
pipe_or_report(int ends[2])
{
  bool made = pipe(ends) == 0;
  if (!made)
    printf(2, "sh: cannot make a pipe: too many open files\n");
  return made;
}

// Renumbers a descriptor.
static void
move_descriptor(int from, int to)
{
  if (from == to)
    return;
  close(to);
  if (dup(from) != to) {
    printf(2, "sh: cannot redirect descriptor %d\n", to);
    exit();
  }
  close(from);
}

// Applies a command's redirections, from left to right, until one fails.
static bool
redirect(const struct token *command)
{
  for (const struct token *r = next_redirection(command); r; r = next_redirection(r + 1)) {
    int fd = open_redirection(r);
    if (fd < 0)
      return false;
    move_descriptor(fd, r->fd);
  }
  return true;
}

// Waits for all these children, and for no others that the shell may have been started with.
static void
wait_for(const int *pids, int count)
{
  for (int left = count; left > 0;) {
    int ended = wait();
    if (ended < 0)
      return;
    for (int i = 0; i < count; i++)
      left -= pids[i] == ended;
  }
}

static bool
is_builtin(const char *name)
{
  return name && (strcmp(name, "cd") == 0 || strcmp(name, "exit") == 0);
}

static void
run_builtin(char **words)
{
  if (strcmp(words[0], "exit") == 0)
    exit();
  const char *directory = words[1] ? words[1] : "/";
  if (words[1] && words[2])
    printf(2, "usage: cd [directory]\n");
  else if (chdir(directory) < 0)
    printf(2, "cd: %s: no such directory\n", directory);
}

// Looks in the current directory and then, for a bare name, in /. Returns only on failure.
static void
run_program(char **words)
{
  static char in_root[MAX_LINE + 2] = "/";
  const char *name = words[0];
  bool bare = name[0] != '\0' && !strchr(name, '/');
  exec(name, words);
  if (bare) {
    strcpy(in_root + 1, name);
    exec(in_root, words);
  }

  struct stat status;
  if (stat(name, &status) < 0 && (!bare || stat(in_root, &status) < 0))
    printf(2, "sh: %s: not found\n", name);
  else if (status.type == T_DIR)
    printf(2, "sh: %s: is a directory\n", name);
  else
    printf(2, "sh: %s: cannot run: not a program, or out of memory\n", name);
}

// Turns a child of the shell into one command.
__attribute__((noreturn)) static void
become(const struct token *command)
{
  if (input != 0)
    close(input);
  input = 0;
  interactive = false;
  if (!redirect(command))
    exit();

  char *words[MAX_WORDS + 1];
  gather_words(command, words);
  if (command->kind == OPEN)
    run_list(command + 1);
  else if (is_builtin(words[0]))
    run_builtin(words);
  else if (words[0])
    run_program(words);
  exit();
}

// Starts each command of a pipeline, the first reading from `source`, which is then closed unless
// it is 0. Stores their pids and gives how many started.
static int
start_pipeline(const struct token *command, int source, int pids[MAX_STAGES])
{
  int started = 0;
  for (bool more = true; more;) {
    const struct token *end = find(command, PIPE | SEPARATOR);
    int ends[2] = {0, 1};
    more = end->kind == PIPE;
    if (more && !pipe_or_report(ends))
      break;

    int pid = fork_or_report();
    if (pid == 0) {
      if (more)
        close(ends[0]);
      move_descriptor(source, 0);
      move_descriptor(ends[1], 1);
      become(command);
    }
    if (source != 0)
      close(source);
    if (more)
      close(ends[1]);
    source = ends[0];
    if (pid < 0)
      break;
    pids[started++] = pid;
    command = end + 1;
  }
  if (source != 0)
    close(source);
  return started;
}

// A go-between starts the job and exits, which leaves init to collect it. The job's input is an
// empty pipe, so that it cannot take lines meant for the shell.
static void
run_in_background(const struct token *pipeline)
{
  int go_between = fork_or_report();
  if (go_between == 0) {
    int empty[2], pids[MAX_STAGES];
    if (!pipe_or_report(empty))
      exit();
    close(empty[1]);
    int started = start_pipeline(pipeline, empty[0], pids);
    if (interactive && started > 0)
      printf(2, "[%d]\n", pids[started - 1]);
    exit();
  }
  wait_for(&go_between, go_between > 0);
}

static void
run_in_foreground(const struct token *pipeline)
{
  char *words[MAX_WORDS + 1];
  gather_words(pipeline, words);
  if (!is_builtin(words[0]) || find(pipeline, PIPE | SEPARATOR)->kind == PIPE) {
    int pids[MAX_STAGES];
    wait_for(pids, start_pipeline(pipeline, 0, pids));
    return;
  }

  // A lone builtin acts on the shell itself, which needs its own files back afterwards.
  int own[STANDARD_FILES];
  for (int fd = 0; fd < STANDARD_FILES; fd++)
    own[fd] = dup(fd);
  if (redirect(pipeline))
    run_builtin(words);
  for (int fd = 0; fd < STANDARD_FILES; fd++)
    if (own[fd] >= 0)
      move_descriptor(own[fd], fd);
}

// The console refuses even an empty read once Ctrl-C has been pressed, until the next line.
static bool
is_cancelled(void)
{
  char none;
  return interactive && read(input, &none, 0) < 0;
}

void
run_list(const struct token *list)
{
  while (!(list->kind & (CLOSE | END)) && !is_cancelled()) {
    const struct token *end = find(list, SEPARATOR);
    if (end->kind == AMPERSAND)
      run_in_background(list);
    else
      run_in_foreground(list);
    list = end->kind & SEPARATOR ? end + 1 : end;
  }
}
