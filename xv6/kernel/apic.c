// The interrupt controllers: each CPU's local APIC (Intel SDM volume 3, "Advanced programmable
// interrupt controller") and the I/O APIC that devices are wired to (Intel 82093AA).

#include "defs.h"
#include "proc.h"
#include "traps.h"

// Local APIC registers, as word indexes.
enum {
  ID = 0x20 / 4,
  TASK_PRIORITY = 0x80 / 4,
  END_OF_INTERRUPT = 0xb0 / 4,
  SPURIOUS_VECTOR = 0xf0 / 4,
  COMMAND_LOW = 0x300 / 4,
  COMMAND_HIGH = 0x310 / 4,
  LOCAL_PIN_0 = 0x350 / 4,
};
enum { NMI = 4 << 8, INIT = 5 << 8, STARTUP = 6 << 8 };
enum { APIC_ON = 1 << 8, PENDING = 1 << 12, ASSERT = 1 << 14 };

// The I/O APIC has a window onto its registers, and two of those for each pin.
enum { SELECT = 0, WINDOW = 0x10 / 4, VERSION = 1, FIRST_ROUTE = 0x10 };
enum { ACTIVE_LOW = 1 << 13, LEVEL_TRIGGERED = 1 << 15, MASKED = 1 << 16 };

enum { FIRST_PIC_MASK = 0x21, SECOND_PIC_MASK = 0xa1 };

uint
apic_id(void)
{
  return lapic[ID] >> 24;
}

// Lets this CPU take interrupts. The firmware may have left the old PIC connected through pin 0.
void
apic_init(void)
{
  lapic[SPURIOUS_VECTOR] = APIC_ON | T_SPURIOUS;
  lapic[LOCAL_PIN_0] = MASKED;
  lapic[TASK_PRIORITY] = 0;
}

// Ends the interrupt that is being handled.
void
apic_done(void)
{
  lapic[END_OF_INTERRUPT] = 0;
}

// Interrupts must be off: a command takes two writes, and the second sends it.
static void
send(uint target, uint command)
{
  while (lapic[COMMAND_LOW] & PENDING)
    __builtin_ia32_pause();
  lapic[COMMAND_HIGH] = target << 24;
  lapic[COMMAND_LOW] = command | ASSERT;
}

// Raises an interrupt on another CPU.
void
apic_interrupt(uint target, uint vector)
{
  send(target, vector);
}

void
apic_nmi(uint target)
{
  send(target, NMI);
}

// Starts a CPU in real mode at a page below 1 MiB, by the SDM's "typical BSP initialization
// sequence". A CPU that the first STARTUP has woken ignores the second.
void
apic_start(uint target, uint address)
{
  send(target, INIT);
  microdelay(10000);
  for (int tries = 0; tries < 2; tries++) {
    send(target, STARTUP | address / PGSIZE);
    microdelay(200);
  }
}

// The half that holds the mask goes last.
static void
route(uint pin, uint target, uint settings)
{
  ioapic[SELECT] = FIRST_ROUTE + 2 * pin + 1;
  ioapic[WINDOW] = target << 24;
  ioapic[SELECT] = FIRST_ROUTE + 2 * pin;
  ioapic[WINDOW] = settings;
}

// Silences every device line. The local APIC goes on first, or it would drop an early edge.
void
irq_init(void)
{
  outb(FIRST_PIC_MASK, 0xff);
  outb(SECOND_PIC_MASK, 0xff);
  apic_init();
  ioapic[SELECT] = VERSION;
  uint last_pin = ioapic[WINDOW] >> 16 & 0xff;
  for (uint pin = 0; pin <= last_pin; pin++)
    route(pin, 0, MASKED);
}

// Sends an ISA line to the first CPU.
void
irq_enable(int irq)
{
  const struct irq_wiring *wire = &irq_wiring[irq];
  uint signal = (wire->active_low ? ACTIVE_LOW : 0) | (wire->level_triggered ? LEVEL_TRIGGERED : 0);
  route(wire->pin, cpus[0].apic_id, signal | (T_IRQ0 + irq));
}
