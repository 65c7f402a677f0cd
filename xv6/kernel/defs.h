// What each file of the kernel offers to the others. The definitions carry the comments.
//
// The assignment needs nothing new here. Its calls, rustvm_shmem_access and rustvm_shmem_count, are
// declared in rust/rustvm/include/rustvm.h. See SOLUTION.md.
#pragma once

#include "types.h"
#include "mmu.h"

struct buf;
struct context;
struct file;
struct inode;
struct pipe;
struct pmap;
struct proc;
struct sleeplock;
struct spinlock;
struct stat;
struct trapframe;

#define NELEM(array) (sizeof(array) / sizeof *(array))

static inline uint
min(uint a, uint b)
{
  return a < b ? a : b;
}

// ---- Memory ----

// vm.c
void seginit(void);
void kvmalloc(void);
void vmenable(void);
char *kstackalloc(void);
pde_t *setupkvm(void);
void switchkvm(void);
void switchuvm(struct proc *p);
void inituvm(pde_t *pgdir, char *code, uint size);
int allocuvm(pde_t *pgdir, uint old_end, uint new_end);
int deallocuvm(pde_t *pgdir, uint old_end, uint new_end);
pde_t *copyuvm(pde_t *pgdir, uint size);
void leavevm(void);
void freevm(pde_t *pgdir);
int loaduvm(pde_t *pgdir, char *to, struct inode *ip, uint offset, uint size);
char *uva2ka(pde_t *pgdir, char *address);
int copyout(pde_t *pgdir, uint to, void *from, uint size);

// kalloc.c
void kinit(void);
char *kalloc(void);
void kfree(char *page);

// faultlog.c, which has a header too
int high_log_faults(const int *arguments);

// moments.c
int high_mark_moment(const int *arguments);

// shootdown.c
void flush_other_cpus(pde_t *pgdir);
int flush_if_asked(void);

// stack.c
char *stack_new(void);
void stack_report(void);

// ---- Processes ----

// proc.c
void pinit(void);
struct proc *allocproc(void);
void freeproc(struct proc *p);
void abandon(struct proc *p);
void inherit(struct proc *np);
int launch(struct proc *p);
struct proc *await_child(int thread);
void reset_registers(struct trapframe *tf);
void userinit(void);
int growproc(int change);
int fork(void);
void exit(void) __attribute__((noreturn));
int wait(void);
void mark_killed(struct proc *victim);
int kill(int pid);
struct proc *findproc(int pid);
void procdump(void);

// threads.c
void sharevm_init(void);
int sharevm(struct proc *np);
int vm_has_others(const struct proc *p);
int unsharevm(pde_t *pgdir);
int shared_sbrk(int change);
void leavevm_unborn(struct proc *p);
void drop_own_stack(void);
void inherit_stacks(struct proc *np);
int high_clone(const int *arguments);
int high_thread_create(const int *arguments);
int high_join(const int *arguments);

// waiters.c
int high_await_lock(const int *arguments);
int high_await_signal(const int *arguments);
int high_wake_one(const int *arguments);
int high_cv_wait(const int *arguments);
int high_fork_with_lock(const int *arguments);
void wake_lock_waiters(void);

// sched.c
void scheduler(void) __attribute__((noreturn));
struct proc *next_runnable(struct proc *start);
void await_work(void);
void make_runnable(struct proc *p);
void sched(void);
void wakeup1(void *chan);
void wakeup(void *chan);
void yield(void);
void sleep(void *chan, struct spinlock *lock);

// foreground.c
void foreground_exits(void);
void foreground_moves_on(void);
void foreground_reads(int new_line);
int foreground_end(void);

// exec.c
int exec(char *path, char **argv);

// syscall.c
int fetchint(struct proc *p, uint address, int *value);
int fetchstr(struct proc *p, uint address, char **copy);
int argint(int n, int *value);
int argptr(int n, char **buffer, int size);
int argptr_readonly(int n, char **buffer, int size);
int argstr(int n, char **copy);
void syscall(void);

// highcalls.c
void high_call(void);

// trap.c
void trap_init(void);
void trap_load(void);

// fpu.c
void fpu_init(void);
void fpu_save(void);
void fpu_restore(void);
void fpu_first_use(void);
void fpu_copy_to(struct proc *child);
void fpu_forget(void);

// watchdog.c
extern volatile int watchdog_works;
void watchdog_init(void);
void watchdog_visit(void);
void unblock_nmi(void);

// task.c
void task_init(void);

// spinlock.c
void initlock(struct spinlock *lock, const char *name);
void acquire(struct spinlock *lock);
void release(struct spinlock *lock);
int holding(struct spinlock *lock);
void pushcli(void);
void popcli(void);

// sleeplock.c
void acquiresleep(struct sleeplock *lock);
void releasesleep(struct sleeplock *lock);

// entry.S, swtch.S and trapasm.S
void continue_on(char *stack_top, void (*function)(void)) __attribute__((noreturn));
void swtch(struct context **save, struct context *resume);
void trapret(void);

// ---- Files ----

// file.c
struct file *filealloc(void);
struct file *filedup(struct file *f);
void fileclose(struct file *f);
int fileopen(struct file *f, char *path, int mode);
int filestat(struct file *f, struct stat *status);
int fileread(struct file *f, char *to, int size);
int filewrite(struct file *f, char *from, int size);

// filemaps.c
void filemaps_init(void);

// sysfile.c
int argfd(int n, int *fd, struct file **f);
int fdalloc(struct file *f);

// pipe.c
int pipeopen(struct file *reader, struct file *writer);
void pipeclose(struct pipe *pipe, int writer);
int piperead(struct pipe *pipe, char *to, int size);
int pipewrite(struct pipe *pipe, const char *from, int size);

// names.c
struct inode *namei(char *path);
struct inode *name_create(char *path, short type, short major, short minor);
int name_link(char *existing, char *path);
int name_remove(char *path);

// directory.c
uint dir_find(struct inode *dir, const char *name);
int dir_add(struct inode *dir, const char *name, uint inum);
void dir_remove(struct inode *dir, const char *name);
int dir_is_empty(struct inode *dir);

// content.c
int readi(struct inode *ip, char *to, uint offset, uint size);
int writei(struct inode *ip, const char *from, uint offset, uint size);
void itrunc(struct inode *ip);
void fill_cache_page(struct inode *ip, uint offset, char *page);
void write_back_page(struct inode *ip, uint offset, char *page);

// inode.c
void fs_mount(void);
struct inode *ialloc(short type);
struct inode *iget(uint inum);
struct inode *idup(struct inode *ip);
void ilock(struct inode *ip);
void iunlock(struct inode *ip);
short itype(struct inode *ip);
void stati(struct inode *ip, struct stat *status);
void iupdate(struct inode *ip);
void iput(struct inode *ip);
void iunlockput(struct inode *ip);

// bitmap.c
uint block_alloc(void);
void block_free(uint block);

// bio.c
struct buf *bread(uint block);
void bfetch(uint block, uint offset, void *to, uint size);
struct buf *bzeroed(uint block);
void bwrite(struct buf *b);
void brelse(struct buf *b);

// ---- Devices ----

enum { ISA_IRQS = 16 };
enum { T_WAKE = 0xf0 };     // the interrupt that ends an idle CPU's halt
enum { T_SPURIOUS = 0xff }; // the APIC's false alarm

// acpi.c
struct irq_wiring {
  uint pin;
  int active_low, level_triggered;
};
extern struct irq_wiring irq_wiring[ISA_IRQS];
extern volatile uint *lapic, *ioapic;
void acpi_init(void);

// apic.c
uint apic_id(void);
void apic_init(void);
void apic_done(void);
void apic_interrupt(uint target, uint vector);
void apic_nmi(uint target);
void apic_start(uint target, uint address);
void irq_init(void);
void irq_enable(int irq);

// clock.c
extern uint ticks;
extern struct spinlock tickslock;
void clock_init(void);
void clock_interrupt(void);
int clock_sleep(uint duration);
void microdelay(uint microseconds);

// ide.c
void ide_init(void);
void ide_interrupt(void);
void ide_read(uint block, void *to);
void ide_write(uint block, const void *from);

// console.c
void console_init(void);
void console_poll(void);
void console_tick(void);
int console_read(char *to, int size);
int console_write(const char *from, int size);

// keys.c, kbd.c, uart.c and vga.c
int next_key(void);
int kbd_get(void);
void uart_init(void);
int uart_get(void);
void uart_discard(void);
void uart_put(char c);
void vga_init(void);
void vga_put(char c);
void vga_show_cursor(void);

// ---- Helpers ----

// print.c
void print_bytes(const char *bytes, uint size);
void cprintf(const char *format, ...);
void print_seize(void);

// utf8.c
enum { UTF8_LONGEST = 4 };
uint utf8_length(uchar first);
uint utf8_columns(const uchar *bytes, uint length);

// panic.c
void panic(char *reason) __attribute__((noreturn));
void stop_cpu(void) __attribute__((noreturn));
void getcallerpcs(void *first_argument, uint callers[10]);

// string.c
void *memset(void *to, int byte, uint size);
void *memcpy(void *to, const void *from, uint size);
void *memmove(void *to, const void *from, uint size);
int memcmp(const void *a, const void *b, uint size);
int strlen(const char *text);
int strncmp(const char *a, const char *b, uint limit);
char *strncpy(char *to, const char *from, int size);
char *safestrcpy(char *to, const char *from, int capacity);
