// Learns the machine's CPUs and interrupt wiring from ACPI's "multiple APIC description table".
// The older MP table will not do: under QEMU it lists sockets, and leaves out further cores.

#include "defs.h"
#include "memlayout.h"
#include "proc.h"
#include "traps.h"

// Without the table there is one CPU, and these are the PC's usual values.
volatile uint *lapic = (uint *)0xfee00000;
volatile uint *ioapic = (uint *)0xfec00000;
struct irq_wiring irq_wiring[ISA_IRQS];

enum { USUAL_CLOCK_PIN = 2, EBDA_SEGMENT_AT = 0x40e, BIOS_START = 0xe0000, BIOS_SIZE = 0x20000 };
enum { ENTRY_CPU = 0, ENTRY_IOAPIC = 1, ENTRY_OVERRIDE = 2, CPU_ENABLED = 1 };

struct __attribute__((packed)) root_pointer {
  char signature[8];
  uchar checksum, maker[6], revision;
  uint root;
};

struct __attribute__((packed)) table {
  char signature[4];
  uint length;
  uchar identification[28];
  uint words[]; // the root: other tables. The APIC table: an address, flags, then entries.
};

struct __attribute__((packed)) entry {
  uchar type, length;
  union {
    struct __attribute__((packed)) {
      uchar acpi_id, apic_id;
      uint flags;
    } processor;
    struct __attribute__((packed)) {
      uchar id, reserved;
      uint address, first_pin;
    } router;
    struct __attribute__((packed)) {
      uchar bus, irq;
      uint pin;
      ushort flags;
    } override;
  };
};

static int
adds_up(const void *start, uint size)
{
  uchar sum = 0;
  while (size > 0)
    sum += ((const uchar *)start)[--size];
  return sum == 0;
}

// The tables lie at the top of the machine's RAM, which may be anywhere. This shows one, until the
// next call, through the last two entries of the boot directory.
static struct table *
table_at(uint physical)
{
  extern pde_t boot_directory[];
  enum { WINDOW = 1022 };
  uint offset = physical % BIG_PAGE_SIZE;
  boot_directory[WINDOW] = (physical - offset) | BIG_PAGE_FLAGS;
  boot_directory[WINDOW + 1] = boot_directory[WINDOW] + BIG_PAGE_SIZE;
  __asm__ volatile("movl %0, %%cr3" : : "r"(V2P(boot_directory)) : "memory"); // flushes the TLB
  return (struct table *)((uint)WINDOW * BIG_PAGE_SIZE + offset);
}

// The physical address of the root table, or 0.
static uint
find_root(uint start, uint size)
{
  for (uint at = start; at < start + size; at += 16) {
    const struct root_pointer *pointer = P2V(at);
    if (memcmp(pointer->signature, "RSD PTR ", 8) == 0 && adds_up(pointer, sizeof *pointer))
      return pointer->root;
  }
  return 0;
}

static struct table *
find_apic_table(void)
{
  ushort ebda_segment;
  memmove(&ebda_segment, P2V(EBDA_SEGMENT_AT), sizeof ebda_segment);
  uint root = ebda_segment ? find_root(ebda_segment * 16, 1024) : 0;
  if (!root)
    root = find_root(BIOS_START, BIOS_SIZE);

  uint count = root ? (table_at(root)->length - sizeof(struct table)) / sizeof(uint) : 0;
  for (uint i = 0; i < count; i++) {
    struct table *table = table_at(table_at(root)->words[i]);
    if (memcmp(table->signature, "APIC", 4) == 0 && adds_up(table, table->length))
      return table;
  }
  return NULL;
}

static void
note(const struct entry *entry)
{
  if (entry->type == ENTRY_CPU) {
    uint id = entry->processor.apic_id;
    if ((entry->processor.flags & CPU_ENABLED) && id != apic_id() && ncpu < NCPU)
      cpus[ncpu++].apic_id = id;
  } else if (entry->type == ENTRY_IOAPIC && entry->router.first_pin == 0) {
    ioapic = (uint *)entry->router.address;
  } else if (entry->type == ENTRY_OVERRIDE && entry->override.irq < ISA_IRQS) {
    // Two bits each for polarity and trigger. Anything but 3 is ISA's: a rising edge.
    uint flags = entry->override.flags;
    irq_wiring[entry->override.irq] = (struct irq_wiring){
        entry->override.pin, .active_low = (flags & 3) == 3, .level_triggered = (flags & 12) == 12};
  }
}

void
acpi_init(void)
{
  for (int irq = 0; irq < ISA_IRQS; irq++)
    irq_wiring[irq].pin = irq;

  struct table *table = find_apic_table();
  if (table) {
    lapic = (uint *)table->words[0];
    char *end = (char *)table + table->length;
    for (char *at = (char *)&table->words[2]; at < end && at[1]; at += (uchar)at[1])
      note((struct entry *)at);
  } else {
    irq_wiring[IRQ_TIMER].pin = USUAL_CLOCK_PIN;
  }
  cpus[0].apic_id = apic_id();
}
