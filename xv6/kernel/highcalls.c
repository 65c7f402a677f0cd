// The system calls of highcalls.h. No handler has a name that a student's would.

#include "defs.h"
#include "proc.h"
#include "faultlog.h"
#include "file.h"
#include "stat.h"
#include "highcalls.h"
#include "rustvm.h"

enum { MOST_ARGUMENTS = 6, SYNC_LATER = 1, SYNC_OTHERS = 2, SYNC_NOW = 4 };
enum { FROM_START, FROM_OFFSET, FROM_END }; // SEEK_SET, SEEK_CUR and SEEK_END

// mmap(address, length, prot, flags, fd, offset)
static int
map(const int *arguments)
{
  struct file *f;
  struct rustvm_file file, *given = NULL;
  if (!(arguments[3] & RUSTVM_MAP_ANONYMOUS)) {
    if (argfd(4, NULL, &f) < 0 || f->type != FD_INODE || !f->readable || itype(f->ip) != T_FILE ||
        arguments[5] < 0)
      return -1;
    file = (struct rustvm_file){f->ip, arguments[5], f->ip->size, f->writable};
    given = &file;
  }
  uint address =
      rustvm_map(proc->pgdir, arguments[0], arguments[1], arguments[2], arguments[3], given);
  return address ? (int)address : -1;
}

static int
unmap(const int *arguments)
{
  return rustvm_unmap(proc->pgdir, arguments[0], arguments[1]);
}

static int
protect(const int *arguments)
{
  return rustvm_protect(proc->pgdir, arguments[0], arguments[1], arguments[2]);
}

static int
sync(const int *arguments)
{
  uint when = arguments[2] & ~SYNC_OTHERS;
  if (when != 0 && when != SYNC_LATER && when != SYNC_NOW)
    return -1;
  return rustvm_sync(proc->pgdir, arguments[0], arguments[1]);
}

// lseek(fd, offset, whence)
static int
move_offset(const int *arguments)
{
  struct file *f;
  uint whence = arguments[2];
  if (argfd(0, NULL, &f) < 0 || f->type != FD_INODE || whence > FROM_END)
    return -1;
  ilock(f->ip);
  uint origins[] = {[FROM_START] = 0, [FROM_OFFSET] = f->off, [FROM_END] = f->ip->size};
  // No origin passes the largest int, so a sum that overflows comes out negative too.
  int offset = (int)(origins[whence] + (uint)arguments[1]);
  if (offset >= 0)
    f->off = offset;
  iunlock(f->ip);
  return offset >= 0 ? offset : -1;
}

enum question { REGION, PAGE, WALK };

// pmap_region, pmap_page and pmap_walk: (pid, address, answer). The lock keeps the process from
// being collected.
static int
describe(const int *arguments, enum question question, uint size)
{
  void *to = (void *)arguments[2];
  faultlog_range(proc->pgdir, (uint)to, size, RUSTVM_WRITE);
  if (rustvm_check(proc->pgdir, (uint)to, size, RUSTVM_WRITE) < 0)
    return -1;
  acquire(&ptable.lock);
  struct proc *subject = arguments[0] == 0 ? proc : findproc(arguments[0]);
  int result = 0;
  if (!subject)
    result = -1;
  else if (question == REGION)
    result = rustvm_describe_region(&subject->pgdir, arguments[1], to);
  else if (question == PAGE)
    result = rustvm_describe_page(&subject->pgdir, arguments[1], to);
  else
    rustvm_describe_walk(&subject->pgdir, arguments[1], to);
  release(&ptable.lock);
  return result;
}

static int
describe_region(const int *arguments)
{
  return describe(arguments, REGION, sizeof(struct pmap_region));
}

static int
describe_page(const int *arguments)
{
  return describe(arguments, PAGE, sizeof(struct pmap_page));
}

static int
describe_walk(const int *arguments)
{
  return describe(arguments, WALK, sizeof(struct pmap_walk));
}

static const struct {
  int (*handler)(const int *arguments);
  int arguments;
} calls[] = {
    [HIGH_mmap - HIGH_CALLS] = {map, 6},
    [HIGH_munmap - HIGH_CALLS] = {unmap, 2},
    [HIGH_mprotect - HIGH_CALLS] = {protect, 3},
    [HIGH_msync - HIGH_CALLS] = {sync, 3},
    [HIGH_pmap_region - HIGH_CALLS] = {describe_region, 3},
    [HIGH_pmap_page - HIGH_CALLS] = {describe_page, 3},
    [HIGH_clone - HIGH_CALLS] = {high_clone, 3},
    [HIGH_join - HIGH_CALLS] = {high_join, 1},
    [HIGH_await_lock - HIGH_CALLS] = {high_await_lock, 1},
    [HIGH_await_signal - HIGH_CALLS] = {high_await_signal, 2},
    [HIGH_wake_one - HIGH_CALLS] = {high_wake_one, 1},
    [HIGH_lseek - HIGH_CALLS] = {move_offset, 3},
    [HIGH_cv_wait - HIGH_CALLS] = {high_cv_wait, 2},
    [HIGH_fork_with_lock - HIGH_CALLS] = {high_fork_with_lock, 1},
    [HIGH_thread_create - HIGH_CALLS] = {high_thread_create, 2},
    [HIGH_pmap_walk - HIGH_CALLS] = {describe_walk, 3},
    [HIGH_log_faults - HIGH_CALLS] = {high_log_faults, 1},
    [HIGH_mark_moment - HIGH_CALLS] = {high_mark_moment, 1},
};

// Runs a call whose number is HIGH_CALLS or more. One that is not here may be in syscall()'s table.
void
high_call(void)
{
  uint index = proc->tf->eax - HIGH_CALLS;
  if (index >= NELEM(calls) || !calls[index].handler) {
    syscall();
    return;
  }
  // A copy, since another thread can change them.
  const volatile int *given = (int *)proc->tf->esp + 1;
  int arguments[MOST_ARGUMENTS], count = calls[index].arguments, result = -1;
  if (rustvm_allows(proc->pgdir, (uint)given, count * sizeof *given, RUSTVM_READ) == 0) {
    for (int n = 0; n < count; n++)
      arguments[n] = given[n];
    result = calls[index].handler(arguments);
  }
  proc->tf->eax = result;
}
