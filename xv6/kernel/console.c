// The console device: lines that are typed on the keyboard or the serial port, with editing.
//
//   Backspace   erases a character
//   ^W, ^U      erase a word, or the line
//   ^C          drops what has been typed, and ends the foreground command
//   ^D          hands over the line as it is; alone, it is the end of the file
//   ^P          lists the processes
//
// Other control keys do nothing, so that a line holds only what can be seen.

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
  int mid_line;   // a reader has had only the start of a line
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

// The byte that lies so far back from the end of the line being edited, or 0 before its start.
static uchar
behind(uint distance)
{
  return distance <= input.typed - input.finished ? input.ring[(input.typed - distance) % CAPACITY]
                                                  : 0;
}

// Erases the last character that can be seen, with any marks that are joined to it.
static void
erase(void)
{
  uint columns = 0;
  while (columns == 0 && behind(1)) {
    uint length = 1;
    while (length < UTF8_LONGEST && utf8_length(behind(length)) == 0)
      length++;
    if (utf8_length(behind(length)) != length)
      length = 1; // it is not UTF-8

    uchar bytes[UTF8_LONGEST];
    for (uint i = 0; i < length; i++)
      bytes[i] = behind(length - i);
    columns = utf8_columns(bytes, length);
    input.typed -= length;
  }
  while (columns-- > 0)
    print_bytes("\b \b", 3);
}

static void
erase_word(void)
{
  while (behind(1) == ' ' || behind(1) == '\t')
    erase();
  while (behind(1) > ' ')
    erase();
}

static void
put_in_ring(char c)
{
  input.ring[input.typed++ % CAPACITY] = c;
  // A line that fills the ring goes out in parts.
  if (c == '\n' || c == CONTROL('D') || input.typed - input.finished == CAPACITY) {
    input.finished = input.typed;
    wakeup(&input);
  }
}

// A tab shows as one column, so that erasing it need not know where the line began.
static void
append(char c)
{
  print_bytes(c == '\t' ? " " : &c, 1);
  put_in_ring(c);
}

static void
cancel(void)
{
  input.read = input.finished = input.typed;
  input.waited = 0;
  print_bytes("^C\n", 3);
  if (foreground_end())
    input.mid_line = 0;
  else
    put_in_ring('\n'); // so that the shell prompts again
}

static void
handle_key(int key)
{
  if (key == CONTROL('P'))
    procdump();
  else if (key == CONTROL('C'))
    cancel();
  else if (input.waited >= PATIENCE)
    return;
  else if (key == '\b' || key == DELETE)
    erase();
  else if (key == CONTROL('W'))
    erase_word();
  else if (key == CONTROL('U'))
    while (behind(1))
      erase();
  else if (key == '\r' || key == '\n')
    append('\n');
  else if (key == CONTROL('D'))
    put_in_ring((char)key);
  else if (key >= ' ' || key == '\t')
    append((char)key);
}

// Keys wait in the devices while the ring is full, so a long paste loses nothing as long as it is
// being read. But Ctrl-A X and Ctrl-C wait behind them, so if no reader comes they are dropped
// until one does.
static void
take_keys(void)
{
  while (input.waited >= PATIENCE || (!is_full() && input.this_tick < KEYS_PER_TICK)) {
    int key = next_key();
    if (key < 0)
      break;
    input.this_tick++;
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

// Waits for a finished line, and reads no further than its end. A read of no bytes tells a shell
// whether Ctrl-C has been pressed since it began its last line: it then gives -1.
int
console_read(char *to, int size)
{
  foreground_moves_on();
  if (size == 0)
    return proc->cancelled ? -1 : 0;

  int done = 0;
  acquire(&input.lock);
  input.waited = 0;
  foreground_reads(0);
  take_keys();
  while (input.read == input.finished && !proc->killed)
    sleep(&input, &input.lock);

  uint read_before = input.read;
  int mid_line_before = input.mid_line;
  while (done < size && input.read != input.finished && !proc->killed) {
    foreground_reads(!input.mid_line);
    char c = input.ring[input.read++ % CAPACITY];
    if (c != CONTROL('D'))
      to[done++] = c;
    input.mid_line = c != CONTROL('D') && c != '\n';
    if (!input.mid_line)
      break;
  }
  // The line stays for another reader.
  if (is_lost(to)) {
    input.read = read_before;
    input.mid_line = mid_line_before;
  }
  take_keys();
  release(&input.lock);
  return done;
}

// Goes in bursts, so that a huge write neither keeps interrupts off nor outlasts a kill.
int
console_write(const char *from, int size)
{
  for (int done = 0; done < size && !proc->killed; done += WRITE_BURST) {
    char burst[WRITE_BURST];
    uint run = min(size - done, WRITE_BURST);
    memcpy(burst, from + done, run);
    if (!is_lost(from))
      print_bytes(burst, run);
  }
  return size;
}
