// How much room UTF-8 text takes on a screen.

#include "defs.h"

// The main blocks of characters that are not one column wide: accents and other marks that join the
// letter before them, and the scripts of East Asia and emoji.
static const struct {
  uint first, last, columns;
} widths[] = {
    {0x0300, 0x036f, 0},   {0x1100, 0x115f, 2},   {0x1160, 0x11ff, 0}, {0x200b, 0x200f, 0},
    {0x3099, 0x309a, 0},   {0x2e80, 0xa4cf, 2},   {0xac00, 0xd7a3, 2}, {0xf900, 0xfaff, 2},
    {0xfe00, 0xfe0f, 0},   {0xfe30, 0xfe6f, 2},   {0xff00, 0xff60, 2}, {0xffe0, 0xffe6, 2},
    {0x1f300, 0x1faff, 2}, {0x20000, 0x3ffff, 2},
};

// The bytes in a character that starts with this one, or 0 if it can only continue one.
uint
utf8_length(uchar first)
{
  return first < 0x80 ? 1 : first < 0xc0 ? 0 : first < 0xe0 ? 2 : first < 0xf0 ? 3 : 4;
}

// The columns that one whole character takes.
uint
utf8_columns(const uchar *bytes, uint length)
{
  uint code = bytes[0] & (0x7f >> length);
  for (uint i = 1; i < length; i++)
    code = code << 6 | (bytes[i] & 0x3f);
  for (uint i = 0; i < NELEM(widths); i++)
    if (code >= widths[i].first && code <= widths[i].last)
      return widths[i].columns;
  return 1;
}
