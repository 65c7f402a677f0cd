// Instructions that C cannot express, and the registers that a trap saves.
#pragma once

#include "types.h"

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

static inline ushort
inw(ushort port)
{
  ushort value;
  __asm__ volatile("inw %w1, %0" : "=a"(value) : "Nd"(port));
  return value;
}

static inline void
outw(ushort port, ushort value)
{
  __asm__ volatile("outw %0, %w1" : : "a"(value), "Nd"(port));
}

static inline uint
inl(ushort port)
{
  uint value;
  __asm__ volatile("inl %w1, %0" : "=a"(value) : "Nd"(port));
  return value;
}

static inline void
outl(ushort port, uint value)
{
  __asm__ volatile("outl %0, %w1" : : "a"(value), "Nd"(port));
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
insl(ushort port, void *to, uint count)
{
  __asm__ volatile("rep insl" : "+D"(to), "+c"(count) : "d"(port) : "memory");
}

static inline void
outsl(ushort port, const void *from, uint count)
{
  __asm__ volatile("rep outsl" : "+S"(from), "+c"(count) : "d"(port) : "memory");
}

static inline void
stosb(void *to, int byte, uint count)
{
  __asm__ volatile("rep stosb" : "+D"(to), "+c"(count) : "a"(byte) : "memory");
}

// Stores `value` and returns what was there, in one step. No access to memory moves across it.
static inline uint
xchg(volatile uint *word, uint value)
{
  return __atomic_exchange_n(word, value, __ATOMIC_SEQ_CST);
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

static inline uint
readeflags(void)
{
  uint flags;
  __asm__ volatile("pushfl; popl %0" : "=r"(flags));
  return flags;
}

static inline uint
rcr0(void)
{
  uint value;
  __asm__ volatile("movl %%cr0, %0" : "=r"(value));
  return value;
}

// The address that the last page fault was about.
static inline uint
rcr2(void)
{
  uint value;
  __asm__ volatile("movl %%cr2, %0" : "=r"(value));
  return value;
}

// The physical address of the page directory that is loaded.
static inline uint
rcr3(void)
{
  uint value;
  __asm__ volatile("movl %%cr3, %0" : "=r"(value));
  return value;
}

static inline uint
rebp(void)
{
  uint value;
  __asm__ volatile("movl %%ebp, %0" : "=r"(value));
  return value;
}

static inline uint
resp(void)
{
  uint value;
  __asm__ volatile("movl %%esp, %0" : "=r"(value));
  return value;
}

static inline void
lcr0(uint value)
{
  __asm__ volatile("movl %0, %%cr0" : : "r"(value) : "memory");
}

static inline void
lcr3(uint value)
{
  __asm__ volatile("movl %0, %%cr3" : : "r"(value) : "memory");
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
