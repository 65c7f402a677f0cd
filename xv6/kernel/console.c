// The console device: lines that are typed on the keyboard or the serial port, with editing.
//
//   Backspace or Delete   erases a character
//   ^U                    erases the line
//   ^D                    hands over the line as it is; alone, it is the end of the file
//   ^P                    lists the processes

#include "defs.h"
#include "proc.h"

#define CONTROL(letter) ((letter)&0x1f)

enum { CAPACITY = 1024, DELETE = 0x7f, WRITE_BURST = 256 };

// The counters only grow, and index the ring modulo its size: read <= finished <= typed.
static struct {
  struct spinlock lock;
  uint read;     // handed to programs
  uint finished; // in lines that can no longer be edited
  uint typed;
  char ring[CAPACITY];
} input = {.lock.name = "console input"};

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

// While the ring is full, keys wait in the devices, so a long paste loses nothing.
static void
take_keys(void)
{
  while (!is_full()) {
    int key = uart_get();
    if (key < 0)
      key = kbd_get();
    if (key < 0)
      break;
    handle_key(key);
  }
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
