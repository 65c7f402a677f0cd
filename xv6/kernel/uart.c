// The first serial port, a 16550, at 115200 baud with 8 data bits and no parity.

#include "defs.h"
#include "x86.h"

enum { DATA = 0x3f8, INTERRUPTS, LINE_CONTROL = 0x3fb, MODEM_CONTROL, LINE_STATUS };
enum { DIVISOR_LOW = DATA, DIVISOR_HIGH = INTERRUPTS }; // while SHOW_DIVISOR is set
enum { EIGHT_BITS = 0x03, SHOW_DIVISOR = 0x80, ON_RECEIVE = 0x01 };
enum { TERMINAL_READY = 0x01, REQUEST_TO_SEND = 0x02, CONNECT_INTERRUPT = 0x08 };
enum { RECEIVED = 0x01, CAN_SEND = 0x20, NO_PORT = 0xff };

// The FIFO is left alone: switching it would discard what has been typed ahead.
void
uart_init(void)
{
  outb(LINE_CONTROL, SHOW_DIVISOR);
  outb(DIVISOR_LOW, 1);
  outb(DIVISOR_HIGH, 0);
  outb(LINE_CONTROL, EIGHT_BITS);
  outb(MODEM_CONTROL, TERMINAL_READY | REQUEST_TO_SEND | CONNECT_INTERRUPT);
  outb(INTERRUPTS, ON_RECEIVE);
}

// A received byte, or -1.
int
uart_get(void)
{
  uchar status = inb(LINE_STATUS);
  return status != NO_PORT && (status & RECEIVED) ? inb(DATA) : -1;
}

// Throws input away until the line has been quiet for a moment. QEMU looks for Ctrl-A X as it reads
// the terminal, and it stops reading while earlier bytes wait here.
void
uart_discard(void)
{
  enum { QUIET_POLLS = 10000 }; // about a millisecond
  for (int polls_left = 1; polls_left > 0; polls_left--)
    if (uart_get() >= 0)
      polls_left = QUIET_POLLS;
}

// A missing port reads as all ones, so this does not wait for one.
void
uart_put(char c)
{
  while (!(inb(LINE_STATUS) & CAN_SEND))
    __builtin_ia32_pause();
  outb(DATA, c);
}
