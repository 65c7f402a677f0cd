// Dispatches system calls and fetches their arguments. rustvm judges every address.
// Each fetch gives -1 for an argument that the process has no right to pass.
//
// The assignment: the table below has shmem_access and shmem_count. The check that refuses a
// pointer into page 0, and accepts one into a shared page, is in rust/rustvm/uaccess/check.rs.
// See SOLUTION.md.

#include "defs.h"
#include "proc.h"
#include "syscall.h"
#include "sysfunc.h"
#include "faultlog.h"
#include "rustvm.h"

int
fetchint(struct proc *p, uint address, int *value)
{
  faultlog_range(p->pgdir, address, sizeof *value, RUSTVM_READ);
  return rustvm_fetch_int(p->pgdir, address, value);
}

// Returns a string's length, and a kernel copy that lasts until the system call ends.
int
fetchstr(struct proc *p, uint address, char **copy)
{
  faultlog_string(p->pgdir, address);
  return rustvm_fetch_string(p->pgdir, address, copy);
}

// Argument `n`, counted from 0.
int
argint(int n, int *value)
{
  return rustvm_argument(proc->pgdir, proc->tf->esp, n, value);
}

// A buffer that the kernel can then read and write directly. Its pages come into memory as the
// kernel touches them, by page faults of its own.
int
argptr(int n, char **buffer, int size)
{
  return rustvm_buffer_argument(proc->pgdir, proc->tf->esp, n, buffer, size, RUSTVM_WRITE);
}

// A buffer that the kernel will only read, and so may be a constant.
int
argptr_readonly(int n, char **buffer, int size)
{
  return rustvm_buffer_argument(proc->pgdir, proc->tf->esp, n, buffer, size, RUSTVM_READ);
}

int
argstr(int n, char **copy)
{
  int address;
  return argint(n, &address) < 0 ? -1 : fetchstr(proc, address, copy);
}

static int (*const syscalls[])(void) = {
    [SYS_fork] = sys_fork,
    [SYS_exit] = sys_exit,
    [SYS_wait] = sys_wait,
    [SYS_kill] = sys_kill,
    [SYS_exec] = sys_exec,
    [SYS_getpid] = sys_getpid,
    [SYS_sbrk] = sys_sbrk,
    [SYS_sleep] = sys_sleep,
    [SYS_uptime] = sys_uptime,
    [SYS_open] = sys_open,
    [SYS_close] = sys_close,
    [SYS_read] = sys_read,
    [SYS_write] = sys_write,
    [SYS_dup] = sys_dup,
    [SYS_pipe] = sys_pipe,
    [SYS_fstat] = sys_fstat,
    [SYS_link] = sys_link,
    [SYS_unlink] = sys_unlink,
    [SYS_mkdir] = sys_mkdir,
    [SYS_mknod] = sys_mknod,
    [SYS_chdir] = sys_chdir,
    [SYS_shmem_access] = sys_shmem_access,
    [SYS_shmem_count] = sys_shmem_count,
    [SYS_pmap] = sys_pmap,
};

void
syscall(void)
{
  rustvm_forget_strings(proc->pgdir);
  int num = (int)proc->tf->eax;
  if ((uint)num >= NELEM(syscalls) || !syscalls[num]) {
    cprintf("%d %s: unknown sys call %d\n", proc->pid, proc->name, num);
    proc->tf->eax = -1;
    return;
  }
  int result = syscalls[num]();
  proc->tf->eax = result;
}
