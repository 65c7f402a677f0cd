// The system call handlers. Each reads its own arguments, and returns what the program sees in eax.
//
// The assignment adds the handlers of its two calls, which are in sysproc.c. See SOLUTION.md.
#pragma once

// sysproc.c
int sys_fork(void);
int sys_exit(void);
int sys_wait(void);
int sys_kill(void);
int sys_exec(void);
int sys_getpid(void);
int sys_sbrk(void);
int sys_sleep(void);
int sys_uptime(void);
int sys_shmem_access(void);
int sys_shmem_count(void);
int sys_pmap(void);

// sysfile.c
int sys_open(void);
int sys_close(void);
int sys_read(void);
int sys_write(void);
int sys_dup(void);
int sys_pipe(void);
int sys_fstat(void);
int sys_link(void);
int sys_unlink(void);
int sys_mkdir(void);
int sys_mknod(void);
int sys_chdir(void);
