// A system call's arguments are read through the stack pointer, which is checked like any other.
#include "../high_heap.h"

enum { WORD = sizeof(int) };

// Makes the call with its first argument at `arguments`.
static int
call_with_arguments_at(int number, const char *arguments)
{
  uint stack = (uint)arguments - WORD;
  __asm__ volatile("xchg %1, %%esp; int %2; xchg %1, %%esp"
                   : "+a"(number), "+r"(stack)
                   : "i"(T_SYSCALL)
                   : "memory");
  return number;
}

static void
refuse_address(char *address)
{
  static const int with_arguments[] = {
      SYS_pipe,  SYS_write,  SYS_read,         SYS_close,       SYS_kill,  SYS_exec,  SYS_open,
      SYS_mknod, SYS_unlink, SYS_fstat,        SYS_link,        SYS_mkdir, SYS_chdir, SYS_dup,
      SYS_sbrk,  SYS_sleep,  SYS_shmem_access, SYS_shmem_count, SYS_pmap};
  for (int i = 0; i < COUNT(with_arguments); i++)
    EQUAL(call_with_arguments_at(with_arguments[i], address), -1);
  EQUAL(shmem_count(0), 0);
  EQUAL(call_with_arguments_at(SYS_getpid, address), getpid());
}

static void
bad_addresses(void)
{
  for_each_bad_address(refuse_address);
}

// Places write's three arguments at `at`, all but the last `missing` bytes, which would be zeros.
static int
write_with_arguments_at(char *at, int missing)
{
  int ends[2];
  EQUAL(pipe(ends), 0);
  int arguments[] = {ends[1], (int)"abc", 3};
  memmove(at, arguments, (int)sizeof(arguments) - missing);
  int result = call_with_arguments_at(SYS_write, at);
  close(ends[1]);
  EQUAL(drain(ends[0]), result < 0 ? 0 : result);
  close(ends[0]);
  return result;
}

static void
ends_at(char *end)
{
  char *last_fit = end - 3 * WORD;
  EQUAL(write_with_arguments_at(last_fit, 0), 3);
  for (int missing = 1; missing <= 3 * WORD; missing++)
    EQUAL(write_with_arguments_at(last_fit + missing, missing), -1);
}

static void
the_break(void)
{
  grow(PAGE);
  ends_at(sbrk(0));
  grow(101);
  ends_at(sbrk(0));
}

static void
shared_pages(void)
{
  char *upper = share(2);
  char *lower = share(0);
  ends_at((char *)USERTOP);
  grow_to((uint)lower);
  for (int below = 1; below < 3 * WORD; below++) {
    EQUAL(write_with_arguments_at(upper - below, 0), 3);
    EQUAL(write_with_arguments_at(lower - below, 0), 3);
  }
}

// The arguments read as zeros, so this is sbrk(0).
static void
an_untouched_page(void)
{
  char *heap = grow(40 * PAGE);
  EQUAL(call_with_arguments_at(SYS_sbrk, heap + 20 * PAGE - 2), heap_end());
}

// The call takes away the page that its argument came from.
static void
a_page_that_the_call_frees(void)
{
  int *argument = (int *)grow(PAGE);
  *argument = -PAGE;
  EQUAL(call_with_arguments_at(SYS_sbrk, (char *)argument), (char *)argument + PAGE);
  EQUAL(call_with_arguments_at(SYS_sbrk, (char *)argument), -1);
  EQUAL(heap_end(), argument);
}

int
main(void)
{
  move_heap_near_the_top();
  RUN(bad_addresses);
  RUN(the_break);
  RUN(shared_pages);
  RUN(an_untouched_page);
  RUN(a_page_that_the_call_frees);
  pass();
}
