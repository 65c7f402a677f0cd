// About the least kernel that can use rustvm. It takes no interrupts and runs no programs.

#include "rustvm.h"

enum { CONSOLE_PORT = 0xe9, EXIT_PORT = 0xf4, FAR = 400 << 20 };

extern char end[];

static void
out(unsigned short port, char byte)
{
  __asm__ volatile("outb %0, %1" : : "a"(byte), "Nd"(port));
}

// ---- The four services ----

void
panic(char *message)
{
  while (*message)
    out(CONSOLE_PORT, *message++);
  for (;;)
    out(EXIT_PORT, 0);
}

void
pushcli(void)
{
}

void
popcli(void)
{
}

int
readi(struct inode *file, char *to, unsigned int offset, unsigned int size)
{
  (void)file, (void)to, (void)offset, (void)size;
  return -1;
}

// ---- Using the library ----

#define EXPECT(condition) ((condition) ? (void)0 : panic("failed: " #condition))

// Runs on a space, and gives a word of it that is ready to be written.
static volatile int *
word_in(rustvm_space space, unsigned int address)
{
  rustvm_switch(space);
  EXPECT(rustvm_check(space, address, sizeof(int), RUSTVM_WRITE) == 0);
  return (volatile int *)address;
}

int
main(void)
{
  rustvm_init(end);
  rustvm_map_kernel(0);
  rustvm_enable_paging();
  rustvm_defer(RUSTVM_DEFER_ZEROING | RUSTVM_DEFER_COPYING);

  rustvm_space parent = rustvm_space_new();
  EXPECT(rustvm_resize(parent, RUSTVM_PHYS_TOP) == -1);
  EXPECT(rustvm_resize(parent, FAR) == 0);
  EXPECT(!rustvm_fork(parent));
  EXPECT(rustvm_resize(parent, FAR / 2) == 0);
  unsigned int shared = rustvm_shmem_access(parent, 2);
  EXPECT(shared == 0xBFFFF000);
  *word_in(parent, FAR / 4) = 1;

  rustvm_space child = rustvm_fork(parent);
  EXPECT(child && rustvm_shmem_count(2) == 2);
  *word_in(child, FAR / 4) += 10;
  *word_in(child, shared) = 5;
  EXPECT(*word_in(child, FAR / 4) == 11);
  EXPECT(*word_in(parent, FAR / 4) == 1 && *word_in(parent, shared) == 5);
  EXPECT(rustvm_check(parent, 0, 1, RUSTVM_READ) == -1);
  panic("all is well");
}
