// Checking a line before any of it runs. One pass is enough: each token settles which kinds of
// token may come next.

#include "sh.h"

enum {
  COMMAND_START = WORD | REDIRECTION | OPEN,
  COMMAND_END = PIPE | SEPARATOR | CLOSE | END,
};

struct checker {
  int allowed;                // the kinds that may come next
  bool after_group;           // the command began with ( list ), so it takes no words
  int words;                  // in this command
  int depth;                  // parentheses open
  int pipes[MAX_NESTING + 2]; // in the current pipeline at each depth
};

static void
start_command(struct checker *state, int allowed)
{
  state->allowed = allowed;
  state->after_group = false;
  state->words = 0;
}

static void
advance(struct checker *state, enum kind kind)
{
  switch (kind) {
  case WORD:
    state->words += state->allowed != WORD; // a redirection's file name is no argument
    state->allowed = REDIRECTION | COMMAND_END | (state->after_group ? 0 : WORD);
    break;
  case PIPE:
    state->pipes[state->depth]++;
    start_command(state, COMMAND_START);
    break;
  case SEMICOLON:
  case AMPERSAND:
    state->pipes[state->depth] = 0;
    start_command(state, COMMAND_START | CLOSE | END);
    break;
  case OPEN:
    state->pipes[++state->depth] = 0;
    start_command(state, COMMAND_START);
    break;
  case CLOSE:
    state->depth--;
    state->after_group = true;
    state->allowed = REDIRECTION | COMMAND_END;
    break;
  default:
    state->allowed = WORD;
  }
}

static bool
within(int count, int limit, const char *what)
{
  if (count > limit)
    printf(2, "sh: too many %s (the limit is %d)\n", what, limit);
  return count <= limit;
}

// A redirection, and the word after `>&`, must name a standard file.
static bool
names_standard_files(const struct token *token)
{
  bool good = token->fd < STANDARD_FILES;
  if (token->kind == SAME_AS && token[1].kind == WORD) {
    const char *digit = token[1].text;
    good = good && digit[0] >= '0' && digit[0] < '0' + STANDARD_FILES && digit[1] == '\0';
  }
  if (!good)
    printf(2, "sh: syntax error: '%s' takes only descriptors 0, 1 and 2\n", token->text);
  return good;
}

bool
check_syntax(const struct token *tokens)
{
  struct checker state = {.allowed = COMMAND_START | END};
  for (const struct token *token = tokens;; token++) {
    int unbalanced = state.depth > 0 ? END : CLOSE;
    if (!(token->kind & state.allowed & ~unbalanced)) {
      const char *quote = token->kind == END ? "" : "'";
      printf(2, "sh: syntax error: unexpected %s%s%s\n", quote, token->text, quote);
      return false;
    }
    if (token->kind == END)
      return true;
    advance(&state, token->kind);
    if (!names_standard_files(token) || !within(state.words, MAX_WORDS, "words in a command") ||
        !within(state.depth, MAX_NESTING, "nested parentheses") ||
        !within(state.pipes[state.depth] + 1, MAX_STAGES, "commands in a pipeline"))
      return false;
  }
}
