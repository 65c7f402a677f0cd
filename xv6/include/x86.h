// Instructions that C cannot express, and the registers that a trap saves. Include types.h first.
#pragma once

static inline uchar
inb(ushort port)
{
  uchar value;
  __asm__ volatile("inb %w1, %0" : "=a"(value) : "Nd"(port));
  return value;
}

static inline void
outb(ushort port, uchar value)
{
  __asm__ volatile("outb %0, %w1" : : "a"(value), "Nd"(port));
}

static inline void
insw(ushort port, void *to, uint count)
{
  __asm__ volatile("rep insw" : "+D"(to), "+c"(count) : "d"(port) : "memory");
}

static inline void
outsw(ushort port, const void *from, uint count)
{
  __asm__ volatile("rep outsw" : "+S"(from), "+c"(count) : "d"(port) : "memory");
}

static inline void
cli(void)
{
  __asm__ volatile("cli" : : : "memory");
}

static inline void
sti(void)
{
  __asm__ volatile("sti" : : : "memory");
}

enum { FL_IF = 1 << 9 }; // interrupts are enabled

static inline uint
readeflags(void)
{
  uint flags;
  __asm__ volatile("pushfl; popl %0" : "=r"(flags));
  return flags;
}

// The address that the last page fault was about.
static inline uint
rcr2(void)
{
  uint address;
  __asm__ volatile("movl %%cr2, %0" : "=r"(address));
  return address;
}

// The operand of lgdt and lidt.
struct __attribute__((packed)) table_register {
  ushort limit;
  void *base;
};

// Lowest address first, so the reverse of the order of pushing.
struct trapframe {
  uint edi, esi, ebp, unused_esp, ebx, edx, ecx, eax; // pushal
  uint gs, fs, es, ds;                                // only the low halves count
  uint trapno;
  uint err; // from the processor, or 0
  uint eip, cs, eflags;
  uint esp, ss; // present only if the trap came from user mode
};
