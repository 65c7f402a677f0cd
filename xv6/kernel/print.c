// Output, to the serial port and the screen alike. What one call prints stays together.

#include "defs.h"
#include "proc.h"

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
put_string(const char *text)
{
  for (text = text ? text : "(null)"; *text; text++)
    put(*text);
}

static void
put_unsigned(uint value, uint base)
{
  uint place = 1;
  while (value / place >= base)
    place *= base;
  for (; place > 0; place /= base)
    put("0123456789abcdef"[value / place % base]);
}

static void
put_signed(int value)
{
  if (value < 0)
    put('-');
  put_unsigned(value < 0 ? -(uint)value : (uint)value, 10);
}

void
print_bytes(const char *bytes, uint size)
{
  begin();
  for (uint i = 0; i < size; i++)
    put(bytes[i]);
  finish();
}

// Knows %d, %x, %p, %s, %c and %%.
void
cprintf(const char *format, ...)
{
  __builtin_va_list arguments;
  __builtin_va_start(arguments, format);
  begin();
  for (const char *at = format; *at; at++) {
    if (*at != '%' || !at[1]) {
      put(*at);
      continue;
    }
    at++;
    if (*at == 'd')
      put_signed(__builtin_va_arg(arguments, int));
    else if (*at == 'x' || *at == 'p')
      put_unsigned(__builtin_va_arg(arguments, uint), 16);
    else if (*at == 's')
      put_string(__builtin_va_arg(arguments, const char *));
    else if (*at == 'c')
      put((char)__builtin_va_arg(arguments, int));
    else
      put(*at);
  }
  finish();
  __builtin_va_end(arguments);
}
