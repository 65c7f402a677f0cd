// The shell. A line is split into tokens (tokens.c), checked as a whole (syntax.c) and then run
// straight from the token array (run.c), so nothing is allocated and a bad line runs no part.
//
//   list       pipelines, each followed by ; or & (optional after the last)
//   pipeline   commands joined by |
//   command    words and redirections in any order, or ( list ) and then redirections
//   redirection   < word, > word, >> word or >& digit, each after an optional digit, as in 2>&1
#pragma once

#include <stdbool.h>

#include "types.h"
#include "param.h"
#include "../user.h"

enum {
  MAX_LINE = 1023,        // bytes in a line
  MAX_WORDS = MAXARG - 1, // in one command, as exec allows
  MAX_STAGES = 32,        // commands in a pipeline
  STANDARD_FILES = 3,     // the descriptors that can be redirected
  MAX_NESTING = 16,       // parentheses inside one another, which the stack must hold
};

// Each kind is a bit, so that a set of kinds is their union.
enum kind {
  WORD = 1 << 0,
  PIPE = 1 << 1,
  SEMICOLON = 1 << 2,
  AMPERSAND = 1 << 3,
  OPEN = 1 << 4,
  CLOSE = 1 << 5,
  READ_FROM = 1 << 6,
  WRITE_TO = 1 << 7,
  APPEND_TO = 1 << 8,
  SAME_AS = 1 << 9,
  END = 1 << 10,

  SEPARATOR = SEMICOLON | AMPERSAND,
  REDIRECTION = READ_FROM | WRITE_TO | APPEND_TO | SAME_AS,
};

struct token {
  enum kind kind;
  char *text;
  int fd; // that a redirection changes
};

// True when commands come from the console.
extern bool interactive;
// The descriptor that commands come from: 0, or a script named on the command line.
extern int input;

// Gives the tokens of a line, closed by an END and valid until the next call. Reports an unclosed
// quote and gives NULL.
const struct token *tokenize(const char *line);

// Reports the first thing wrong with a line, if any.
bool check_syntax(const struct token *tokens);

// Runs a checked list, up to the END or CLOSE that finishes it.
void run_list(const struct token *list);

// Opens what is named after a redirection operator, or reports why not and gives -1.
int open_redirection(const struct token *redirection);
