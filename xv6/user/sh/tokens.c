// Splitting a line into words and operators. Text in '...' or "..." is taken as it stands, and
// a # at the start of a word begins a comment.

#include "sh.h"

// ">>" and ">&" must come before ">".
static const struct token operators[] = {
    {APPEND_TO, ">>", 1}, {SAME_AS, ">&", 1}, {WRITE_TO, ">", 1},
    {READ_FROM, "<", 0},  {PIPE, "|", 0},     {SEMICOLON, ";", 0},
    {AMPERSAND, "&", 0},  {OPEN, "(", 0},     {CLOSE, ")", 0},
};

static const struct token *
operator_at(const char *text)
{
  for (uint i = 0; i < sizeof(operators) / sizeof(operators[0]); i++) {
    const char *spelling = operators[i].text;
    if (text[0] == spelling[0] && (spelling[1] == '\0' || text[1] == spelling[1]))
      return &operators[i];
  }
  return NULL;
}

static bool
is_blank(char c)
{
  return c == ' ' || c == '\t' || c == '\r';
}

// Copies the word at `from` without its quotes. Gives where it ends, or NULL if a quote stays open.
static const char *
copy_word(char *to, const char *from)
{
  char quote = '\0';
  for (; *from != '\0'; from++) {
    if (quote == '\0' && (is_blank(*from) || operator_at(from)))
      break;
    if (*from == quote)
      quote = '\0';
    else if (quote == '\0' && (*from == '\'' || *from == '"'))
      quote = *from;
    else
      *to++ = *from;
  }
  *to = '\0';
  return quote == '\0' ? from : NULL;
}

const struct token *
tokenize(const char *line)
{
  // Every token takes at least a byte of the line, and words have a byte between them.
  static struct token tokens[MAX_LINE + 1];
  static char words[MAX_LINE + 1];

  struct token *token = tokens;
  char *word = words;
  while (*line != '\0' && *line != '#') {
    bool numbered = line[0] >= '0' && line[0] <= '9' && (line[1] == '<' || line[1] == '>');
    const struct token *symbol = operator_at(line + numbered);
    if (symbol) {
      *token++ = (struct token){symbol->kind, symbol->text, numbered ? line[0] - '0' : symbol->fd};
      line += numbered + strlen(symbol->text);
    } else if (is_blank(*line)) {
      line++;
    } else {
      line = copy_word(word, line);
      if (!line) {
        printf(2, "sh: syntax error: a quote is not closed\n");
        return NULL;
      }
      *token++ = (struct token){WORD, word, 0};
      word += strlen(word) + 1;
    }
  }
  *token = (struct token){END, "end of line", 0};
  return tokens;
}
