// Output, to the serial port and the screen alike. What one call prints stays together.

#include "defs.h"
#include "proc.h"
#include "../lib/format.h"

static struct spinlock output_lock = {.name = "console output"};
static struct cpu *volatile dying; // the CPU that is reporting a panic

// Keeps the console for this CPU from now on, whoever held its lock. Any other CPU stops when it
// next prints.
void
print_seize(void)
{
  cli();
  __sync_bool_compare_and_swap(&dying, NULL, cpu);
}

// Says whether it took the lock. This CPU has it already if cprintf was given a program's string,
// took a page fault on that, and the fault is being logged.
static int
begin(void)
{
  if (dying || holding(&output_lock))
    return 0;
  acquire(&output_lock);
  return 1;
}

static void
finish(int took_lock)
{
  vga_show_cursor();
  if (took_lock && !dying)
    release(&output_lock);
}

static void
put(char c)
{
  if (dying && dying != cpu)
    stop_cpu();
  uart_put(c);
  vga_put(c);
}

static void
put_formatted(struct formatter *out, char c)
{
  (void)out;
  put(c);
}

void
print_bytes(const char *bytes, uint size)
{
  int took_lock = begin();
  for (uint i = 0; i < size; i++)
    put(bytes[i]);
  finish(took_lock);
}

// Takes printf's formats, except floating point. See lib/format.h.
void
cprintf(const char *format, ...)
{
  struct formatter out = {.put = put_formatted};
  va_list values;
  va_start(values, format);
  int took_lock = begin();
  __format(&out, format, &values);
  finish(took_lock);
  va_end(values);
}
