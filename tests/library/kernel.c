// About the least kernel that can use rustvm. It takes only page faults, and runs no programs. It
// is both C and C++, and can be built with -mregparm.

#include "rustvm.h"

enum { CONSOLE_PORT = 0xe9, EXIT_PORT = 0xf4, FAR = 200 << 20, PAGE = 4096 };

#ifdef __cplusplus
extern "C" {
#endif
extern char end[];
// entry.S passes their arguments on the stack.
RUSTVM_API void boot(unsigned int high_kib);
RUSTVM_API void page_fault(unsigned int address, unsigned int error_code);
#ifdef __cplusplus
}
#endif

static void
out(unsigned short port, char byte)
{
  __asm__ volatile("outb %0, %1" : : "a"(byte), "Nd"(port));
}

static __attribute__((noreturn)) void
stop(const char *message)
{
  while (*message)
    out(CONSOLE_PORT, *message++);
  for (;;)
    out(EXIT_PORT, 0);
}

// ---- The four services ----

void
panic(char *message)
{
  stop(message);
}

void
pushcli(void)
{
}

void
popcli(void)
{
}

// A file is a string here.
int
readi(struct inode *file, char *to, unsigned int offset, unsigned int size)
{
  for (unsigned int i = 0; i < size; i++)
    ((volatile char *)to)[i] = ((const char *)file)[offset + i];
  return (int)size;
}

// ---- Using the library ----

#define EXPECT(condition) ((condition) ? (void)0 : stop("failed: " #condition))

// Runs on a space, and gives a word of it that is ready to be written.
static volatile int *
word_in(rustvm_space space, unsigned int address)
{
  rustvm_switch(space);
  EXPECT(rustvm_check(space, address, sizeof(int), RUSTVM_WRITE) == 0);
  return (volatile int *)address;
}

static void
try_fork_and_shared_pages(void)
{
  rustvm_space parent = rustvm_space_new();
  EXPECT(rustvm_resize(parent, 2 * FAR) == -1);
  EXPECT(rustvm_resize(parent, FAR) == 0);
  EXPECT(!rustvm_fork(parent));
  EXPECT(rustvm_resize(parent, FAR / 2) == 0);
  unsigned int shared = rustvm_shmem_access(parent, 2);
  EXPECT(shared == 0xBFFFF000);
  *word_in(parent, FAR / 4) = 1;

  rustvm_space child = rustvm_fork(parent);
  EXPECT(child && rustvm_shmem_count(2) == 2);
  *word_in(child, FAR / 4) = *word_in(child, FAR / 4) + 10;
  *word_in(child, shared) = 5;
  EXPECT(*word_in(child, FAR / 4) == 11);
  EXPECT(*word_in(parent, FAR / 4) == 1 && *word_in(parent, shared) == 5);
  EXPECT(rustvm_check(parent, 0, 1, RUSTVM_READ) == -1);

  EXPECT(rustvm_load(parent, shared, (struct inode *)"a file", 2, 4) == 0);
  EXPECT(*(volatile char *)shared == 'f');
}

// QEMU's display is device 2 on the PCI bus, and its first register says where its memory is.
static void
try_the_screen(void)
{
  unsigned int place;
  __asm__ volatile("outl %0, %w1" : : "a"(0x80001010), "d"(0xCF8));
  __asm__ volatile("inl %w1, %0" : "=a"(place) : "d"(0xCFC));
  volatile unsigned int *screen = (unsigned int *)rustvm_map_device(place & ~15U, 16 << 20);
  EXPECT(screen);
  screen[0x40000] = 0x336699;
  rustvm_switch_kernel();
  EXPECT(screen[0x40000] == 0x336699);
}

// ---- A stack at the top of user space, which grows ----

#define STACK_LIMIT (RUSTVM_USER_TOP - (8U << 20))

static rustvm_space running;
static unsigned int stack_bottom = RUSTVM_USER_TOP;

// Neighbouring maps that are alike become one region, so this can go on for ever.
static int
grow_stack_to(unsigned int address)
{
  unsigned int page = address / PAGE * PAGE;
  if (page < STACK_LIMIT || page >= stack_bottom ||
      !rustvm_map(running, page, stack_bottom - page, RUSTVM_PROT_READ | RUSTVM_PROT_WRITE,
                  RUSTVM_MAP_PRIVATE | RUSTVM_MAP_ANONYMOUS | RUSTVM_MAP_FIXED, 0))
    return -1;
  stack_bottom = page;
  return 0;
}

// The last case ends here, where a real kernel would end the process.
RUSTVM_API void
page_fault(unsigned int address, unsigned int error_code)
{
  if (rustvm_fault(running, address, error_code) == 0 || grow_stack_to(address) == 0)
    return;
  EXPECT(address == STACK_LIMIT - sizeof(int));
  stop("all is well");
}

static void
try_a_growing_stack(void)
{
  running = rustvm_space_new();
  rustvm_switch(running);
  unsigned int free = rustvm_free_pages();
  for (int page = 1; page <= 1000; page++)
    *(volatile int *)(RUSTVM_USER_TOP - page * PAGE) = page;
  EXPECT(rustvm_resident_pages(running) == 1000 && rustvm_free_pages() == free - 1000);
  EXPECT(*(int *)(RUSTVM_KERNEL_BASE + rustvm_frame_of(running, stack_bottom)) == 1000);

  EXPECT(rustvm_protect(running, stack_bottom, PAGE, RUSTVM_PROT_READ) == 0);
  EXPECT(rustvm_allows(running, stack_bottom, 1, RUSTVM_WRITE) == -1);
  EXPECT(rustvm_unmap(running, stack_bottom, PAGE) == 0 && !rustvm_frame_of(running, stack_bottom));

  // A large frame skips pages, which cost nothing yet.
  *(volatile int *)STACK_LIMIT = 1;
  EXPECT(rustvm_resident_pages(running) == 1000);
  *(volatile int *)(STACK_LIMIT - sizeof(int)) = 1;
}

RUSTVM_API void
boot(unsigned int high_kib)
{
  rustvm_init_ram(end, (1024 + high_kib) * 1024);
  rustvm_map_kernel(0);
  rustvm_enable_paging();
  rustvm_defer(RUSTVM_DEFER_ZEROING | RUSTVM_DEFER_COPYING);
  try_fork_and_shared_pages();
  try_the_screen();
  try_a_growing_stack();
  stop("the stack grew past its limit");
}
