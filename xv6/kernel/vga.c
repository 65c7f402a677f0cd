// The 80 by 25 text screen. It scrolls by moving the display's start through video memory, and
// copies only when that runs out.

#include "defs.h"
#include "memlayout.h"
#include "x86.h"

enum { COLUMNS = 80, SCREEN = 25 * COLUMNS, MEMORY = 200 * COLUMNS, TAB = 8 };
enum { GREY_ON_BLACK = 0x0700, BLANK = GREY_ON_BLACK | ' ', BOX = 0xfe };
enum { CRT_INDEX = 0x3d4, CRT_DATA, START_REGISTERS = 12, CURSOR_REGISTERS = 14 };

static ushort *const cells = P2V(0xb8000);
static uint top, cursor; // as cell numbers

static void
set_registers(uint first, uint value)
{
  outb(CRT_INDEX, first);
  outb(CRT_DATA, value >> 8);
  outb(CRT_INDEX, first + 1);
  outb(CRT_DATA, value);
}

static void
blank(uint first, uint count)
{
  while (count > 0)
    cells[first + --count] = BLANK;
}

void
vga_init(void)
{
  blank(0, SCREEN);
}

static void
scroll(void)
{
  top += COLUMNS;
  if (top + SCREEN > MEMORY) {
    memcpy(cells, cells + top, (SCREEN - COLUMNS) * sizeof *cells);
    cursor -= top;
    top = 0;
  }
  blank(top + SCREEN - COLUMNS, COLUMNS);
  set_registers(START_REGISTERS, top);
}

static void
put(char c)
{
  switch (c) {
  case '\n':
    cursor += COLUMNS - cursor % COLUMNS;
    break;
  case '\r':
    cursor -= cursor % COLUMNS;
    break;
  case '\t':
    cursor += TAB - cursor % TAB;
    break;
  case '\b':
    cursor -= cursor > top;
    break;
  default:
    cells[cursor++] = GREY_ON_BLACK | (uchar)c;
  }
  if (cursor >= top + SCREEN)
    scroll();
}

// The screen has only ASCII. Any other character shows as a box in each column that it takes on a
// terminal, so that erasing works on both.
void
vga_put(char c)
{
  static uchar bytes[UTF8_LONGEST];
  static uint count;

  if (utf8_length(c) != 0)
    count = 0;
  bytes[count++] = c;
  if (count < utf8_length(bytes[0]))
    return;
  if ((uchar)c < 0x80)
    put(c);
  else
    for (uint columns = utf8_columns(bytes, count); columns > 0; columns--)
      put((char)BOX);
  count = 0;
}

void
vga_show_cursor(void)
{
  set_registers(CURSOR_REGISTERS, cursor);
}
