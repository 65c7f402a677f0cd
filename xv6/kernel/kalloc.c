// Whole pages for the kernel's own use, from rustvm's pool.

#include "defs.h"
#include "memlayout.h"
#include "rustvm.h"

enum { MIB = 1 << 20 };

// Whether there is RAM just below this physical address: only RAM keeps what is written to it.
static int
ram_reaches(uint limit)
{
  volatile uint *word = P2V(limit - sizeof(uint));
  uint saved = *word;
  *word = ~saved;
  int kept = *word == ~saved;
  *word = saved;
  return kept;
}

static void
check_ram(void)
{
  if (ram_reaches(PHYSTOP))
    return;
  uint present = PHYSTOP / MIB;
  while (present > 1 && !ram_reaches(present * MIB))
    present--;
  cprintf("PHYSTOP needs %d MiB of RAM, and this machine has %d\n", (PHYSTOP + MIB - 1) / MIB,
          present);
  panic("too little RAM");
}

void
kinit(void)
{
  extern char end[];
  __asm__(".globl physical_top; .set physical_top, %c0" : : "i"(PHYSTOP)); // for kernel.ld
  check_ram();
  rustvm_init(end);
}

// A page that holds stale bytes, or null when all that is free has been reserved for processes.
char *
kalloc(void)
{
  return rustvm_frame_alloc();
}

void
kfree(char *page)
{
  rustvm_frame_free(page);
}
