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

static void
begin(void)
{
  if (!dying)
    acquire(&output_lock);
}

static void
finish(void)
{
  vga_show_cursor();
  if (!dying)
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
  begin();
  for (uint i = 0; i < size; i++)
    put(bytes[i]);
  finish();
}

// Takes printf's formats, except floating point. See lib/format.h.
void
cprintf(const char *format, ...)
{
  struct formatter out = {.put = put_formatted};
  va_list values;
  va_start(values, format);
  begin();
  __format(&out, format, &values);
  finish();
  va_end(values);
}
