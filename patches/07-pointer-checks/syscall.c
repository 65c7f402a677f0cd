#include "rustvm.h"

// Reads a word of the process's memory. Gives -1 if any of its bytes is not the process's.
#ifdef COURSE
int
fetchint(struct proc *owner, uint address, int *word)
{
  return rustvm_fetch_int(owner->pgdir, address, word);
}
#else
int
fetchint(uint address, int *word)
{
  return rustvm_fetch_int(myproc()->pgdir, address, word);
}
#endif

// Copies a string into the kernel and returns its length, or -1. The copy is good until the
// process's next system call.
#ifdef COURSE
int
fetchstr(struct proc *owner, uint address, char **string)
{
  return rustvm_fetch_string(owner->pgdir, address, string);
}
#else
int
fetchstr(uint address, char **string)
{
  return rustvm_fetch_string(myproc()->pgdir, address, string);
}
#endif

// Argument `n`, counted from 0. The stack pointer is checked like any other address.
int
argint(int n, int *word)
{
  return rustvm_fetch_argument(myproc()->pgdir, myproc()->tf->esp, n, word);
}

static int
argbuffer(int n, char **start, int size, uint access)
{
  int word;
  if (argint(n, &word) != 0 || rustvm_check(myproc()->pgdir, word, size, access) != 0)
    return -1;
  *start = (char *)word;
  return 0;
}

// Argument `n` as `size` bytes that the kernel may read and write in place, under any lock.
int
argptr(int n, char **start, int size)
{
  return argbuffer(n, start, size, RUSTVM_WRITE);
}

// The same for bytes that the kernel only reads, which may therefore be constants.
int
argptr_readonly(int n, char **start, int size)
{
  return argbuffer(n, start, size, RUSTVM_READ);
}

// Argument `n` as a string. It is a copy, since another CPU could rewrite a shared page between
// the check and the use.
int
argstr(int n, char **string)
{
  int word;
  return argint(n, &word) == 0 ? rustvm_fetch_string(myproc()->pgdir, word, string) : -1;
}
