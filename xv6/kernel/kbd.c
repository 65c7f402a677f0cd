// The PS/2 keyboard, with a US layout. The controller delivers scan code set 1: one code when a key
// goes down, and the same with the top bit set when it comes up.

#include "defs.h"
#include "x86.h"

enum { DATA = 0x60, STATUS = 0x64, HAS_DATA = 0x01, FROM_MOUSE = 0x20, NO_CONTROLLER = 0xff };
enum { CONTROL = 0x1d, LEFT_SHIFT = 0x2a, RIGHT_SHIFT = 0x36, CAPS_LOCK = 0x3a, KEYS = 0x80 };
enum { ENTER = 0x1c, SLASH = 0x35, EXTENDED = 0xe0 };

// Runs of keys whose codes are consecutive.
static const struct {
  uchar first;
  char plain[16], shifted[16];
} rows[] = {
    {0x01, "\0331234567890-=\b\t", "\033!@#$%^&*()_+\b\t"},
    {0x10, "qwertyuiop[]\n", "QWERTYUIOP{}\n"},
    {0x1e, "asdfghjkl;'`", "ASDFGHJKL:\"~"},
    {0x2b, "\\zxcvbnm,./", "|ZXCVBNM<>?"},
    {0x37, "*\0 ", "*\0 "},
    {0x47, "789-456+1230.", "789-456+1230."},
};

static uchar is_down[KEYS];
static int caps_lock;

static int
character(uint key)
{
  int shift = is_down[LEFT_SHIFT] || is_down[RIGHT_SHIFT];
  for (uint row = 0; row < NELEM(rows); row++) {
    uint column = key - rows[row].first;
    if (column >= sizeof rows->plain || !rows[row].plain[column])
      continue;
    char plain = rows[row].plain[column];
    int is_letter = plain >= 'a' && plain <= 'z';
    if (is_letter && is_down[CONTROL])
      return plain - 'a' + 1;
    return shift != (is_letter && caps_lock) ? rows[row].shifted[column] : plain;
  }
  return 0;
}

// A typed character, 0 for an event that types nothing, or -1 when there are no more events.
int
kbd_get(void)
{
  static int after_prefix;

  uchar status = inb(STATUS);
  if (status == NO_CONTROLLER || !(status & HAS_DATA))
    return -1;
  uint code = inb(DATA);
  if (status & FROM_MOUSE)
    return 0;

  // Of the keys that come with a prefix, only these three mean the same as without.
  uint key = code % KEYS;
  int ignored = after_prefix && key != CONTROL && key != ENTER && key != SLASH;
  after_prefix = code == EXTENDED;
  if (ignored || after_prefix)
    return 0;

  int pressed = code < KEYS;
  if (key == CAPS_LOCK && pressed && !is_down[key])
    caps_lock = !caps_lock;
  is_down[key] = pressed;
  return pressed ? character(key) : 0;
}
