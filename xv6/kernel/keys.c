// The keys that are typed, on the keyboard or the serial port.
//
// A terminal sends an arrow, Delete or a function key as several bytes (ECMA-48): Esc and O and one
// more, or Esc and [ and then any parameters and a final byte. That is a letter or ~ as a rule, but
// rxvt ends its shifted keys with $. None of those types anything.

#include "defs.h"

enum { ESCAPE = 0x1b, FIRST_PARAMETER = '0', LAST_PARAMETER = '?', LAST_FINAL = '~' };
enum {
  LONE_ESCAPE = 50
}; // ticks after which Esc, or Alt and [ or O, must have been a key of its own

// A typed byte, 0 for an event that types nothing, or -1 when there are no more events.
int
next_key(void)
{
  static enum { TEXT, AFTER_ESCAPE, AFTER_BRACKET, IN_PARAMETERS } state;
  static uint escaped_at;

  int key = uart_get();
  if (key < 0)
    key = kbd_get();
  if (key <= 0)
    return key;

  if (ticks - escaped_at >= LONE_ESCAPE)
    state = TEXT;
  if (key == ESCAPE) {
    state = AFTER_ESCAPE;
    escaped_at = ticks;
  } else if (state == AFTER_ESCAPE && (key == '[' || key == 'O')) {
    state = key == '[' ? AFTER_BRACKET : IN_PARAMETERS;
  } else if (state > AFTER_ESCAPE && key >= ' ' && key <= LAST_FINAL) {
    // Linux's own console sends F1 to F5 with a second bracket.
    int goes_on =
        (key >= FIRST_PARAMETER && key <= LAST_PARAMETER) || (state == AFTER_BRACKET && key == '[');
    state = goes_on ? IN_PARAMETERS : TEXT;
  } else {
    state = TEXT;
    return key;
  }
  return 0;
}
