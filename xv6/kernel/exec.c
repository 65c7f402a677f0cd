// Replaces the running program. rustvm builds the new address space; this only moves in.
//
// The assignment: rust/rustvm/calls/exec.rs loads the program into an empty space, and
// rust/rustvm/calls/elf.rs refuses one that lies in page 0. The new space has no shared pages, and
// freeing the old one lowers shmem_count. See SOLUTION.md.

#include "defs.h"
#include "proc.h"
#include "file.h"
#include "stat.h"
#include "rustvm.h"

static const char *
base_name(const char *path)
{
  const char *base = path;
  for (; *path; path++)
    if (*path == '/')
      base = path + 1;
  return base;
}

// `path` and `argv` are kernel strings. Gives -1 with the caller's memory as it was.
int
exec(char *path, char **argv)
{
  struct inode *ip = namei(path);
  if (!ip)
    return -1;
  struct rustvm_image image;
  ilock(ip);
  int loaded = ip->disk.type == T_FILE && rustvm_exec(ip, argv, &image) == 0;
  iunlockput(ip);
  if (!loaded)
    return -1;

  // The strings belong to the old space, so the name is copied before that is freed.
  safestrcpy(proc->name, base_name(path), sizeof proc->name);
  pde_t *old = proc->pgdir;
  int is_last = !proc->shares_vm || unsharevm(image.space);
  proc->pgdir = image.space;
  proc->sz = image.heap_end;
  proc->own_stack = proc->unused_stacks = 0;
  reset_registers(proc->tf);
  fpu_forget();
  proc->tf->eip = image.entry;
  proc->tf->esp = image.stack_pointer;
  switchuvm(proc);
  if (is_last)
    freevm(old);
#ifdef OVERCOMMIT
  // Not before now, so that init's own pages are reserved: it must never be ended.
  rustvm_overcommit(1);
#endif
  return 0;
}
