// The console device: lines that are typed on the keyboard or the serial port, with editing.
//
//   Backspace or Delete   erases a character
//   ^U                    erases the line
//   ^D                    hands over the line as it is; alone, it is the end of the file
//   ^P                    lists the processes

#include "defs.h"
#include "proc.h"
#include "traps.h"

#define CONTROL(letter) ((letter)&0x1f)

enum { CAPACITY = 64 * 1024, DELETE = 0x7f, WRITE_BURST = 256 };
enum { KEYS_PER_TICK = 512 }; // so that echoing a paste does not shut out the clock
enum { PATIENCE = 300 };      // ticks that a full ring waits for a reader

// The counters only grow, and index the ring modulo its size: read <= finished <= typed.
static struct {
  struct spinlock lock;
  uint read;     // handed to programs
  uint finished; // in lines that can no longer be edited
  uint typed;
  uint this_tick; // keys taken since the last tick
  uint waited;    // ticks for which the ring has been full and unread
  char ring[CAPACITY];
} input;

void
console_init(void)
{
  initlock(&input.lock, "console input");
  irq_enable(IRQ_COM1);
  irq_enable(IRQ_KBD);
}

static int
is_full(void)
{
  return input.typed - input.read == CAPACITY;
}

static int
erase(void)
{
  if (input.typed == input.finished)
    return 0;
  input.typed--;
  print_bytes("\b \b", 3);
  return 1;
}

static void
append(char c)
{
  input.ring[input.typed++ % CAPACITY] = c;
  if (c != CONTROL('D'))
    print_bytes(&c, 1);
  // A line that fills the ring goes out in parts.
  if (c == '\n' || c == CONTROL('D') || input.typed - input.finished == CAPACITY) {
    input.finished = input.typed;
    wakeup(&input);
  }
}

static void
handle_key(int key)
{
  if (key == CONTROL('P'))
    procdump();
  else if (key == '\b' || key == DELETE)
    erase();
  else if (key == CONTROL('U'))
    while (erase())
      continue;
  else if (key != 0)
    append(key == '\r' ? '\n' : (char)key);
}

// Keys wait in the devices while the ring is full, so a long paste loses nothing as long as it is
// being read. But Ctrl-A X waits behind them, so if no reader comes they are dropped until one
// does.
static void
take_keys(void)
{
  int dropping = input.waited >= PATIENCE;
  while (dropping || (!is_full() && input.this_tick < KEYS_PER_TICK)) {
    int key = uart_get();
    if (key < 0)
      key = kbd_get();
    if (key < 0)
      break;
    input.this_tick++;
    if (!dropping || key == CONTROL('P'))
      handle_key(key);
  }
}

// A key that was left in its device raises no second interrupt.
void
console_tick(void)
{
  if (input.this_tick == 0 && !is_full())
    return;
  acquire(&input.lock);
  input.this_tick = 0;
  if (is_full() && input.waited < PATIENCE && ++input.waited == PATIENCE) {
    cprintf("\nconsole: %d bytes are unread, so further input is being dropped\n", CAPACITY);
    input.typed = input.finished; // half a command is worse than none
  }
  take_keys();
  release(&input.lock);
}

void
console_poll(void)
{
  acquire(&input.lock);
  take_keys();
  release(&input.lock);
}

// Waits for a finished line, and reads no further than its end.
int
console_read(char *to, int size)
{
  int done = 0;
  acquire(&input.lock);
  input.waited = 0;
  take_keys();
  while (size > 0 && input.read == input.finished && !proc->killed)
    sleep(&input, &input.lock);

  while (done < size && input.read != input.finished && !proc->killed) {
    char c = input.ring[input.read++ % CAPACITY];
    if (c != CONTROL('D'))
      to[done++] = c;
    if (c == CONTROL('D') || c == '\n')
      break;
  }
  take_keys();
  release(&input.lock);
  return done;
}

// Goes in bursts, so that a huge write neither keeps interrupts off nor outlasts a kill.
int
console_write(const char *from, int size)
{
  for (int done = 0; done < size && !proc->killed; done += WRITE_BURST)
    print_bytes(from + done, min(size - done, WRITE_BURST));
  return size;
}
