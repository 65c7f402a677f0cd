// Making and joining threads. A project may give these names other meanings in user.h, so this
// does without that header.

#include "param.h"
#include "syscall.h"
#include "mman.h"
#include "mutex.h"

#pragma weak clone
#pragma weak join
#pragma weak thread_create
#pragma weak thread_join

enum { PAGE = 4096 };

// The stacks that thread_create has mapped, among nulls. Each has a guard page under it.
static char *stacks[NPROC];

// The child has no other thread, so none of them may be in the middle of malloc.
int
fork(void)
{
  __mutex_acquire(&__heap_lock);
  int pid = __call(SYS_fork);
  __mutex_release(&__heap_lock);
  return pid;
}

int
clone(void (*body)(void *), void *argument, void *stack)
{
  return __call(HIGH_clone, body, argument, stack);
}

int
join(void **stack)
{
  return __call(HIGH_join, stack);
}

static int
exchange(char *old, char *new)
{
  for (int i = 0; i < NPROC; i++)
    if (__sync_bool_compare_and_swap(&stacks[i], old, new))
      return 1;
  return 0;
}

static void
unmap_stack(char *stack)
{
  __call(HIGH_munmap, stack - PAGE, 2 * PAGE);
}

int
thread_create(void (*body)(void *), void *argument)
{
  char *guard =
      (char *)__call(HIGH_mmap, 0, 2 * PAGE, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (guard == MAP_FAILED)
    return -1;
  char *stack = guard + PAGE;
  int pid = -1;
  if (__call(HIGH_mprotect, stack, PAGE, PROT_READ | PROT_WRITE) == 0)
    pid = __call(HIGH_clone, body, argument, stack);
  if (pid < 0)
    unmap_stack(stack);
  else
    exchange(0, stack);
  return pid;
}

int
thread_join(void)
{
  char *stack = 0;
  int pid = __call(HIGH_join, &stack);
  if (pid > 0 && exchange(stack, 0))
    unmap_stack(stack);
  return pid;
}
