// mark_moment: tells `make picture` what every process's memory is like now.
//
// The words go to QEMU's debug console, an I/O port that only `make picture` plugs in, so they
// never mix with what programs print. xtask/src/picture/moment.rs reads them. All numbers are in
// hexadecimal:
//
//   moment USERTOP LABEL
//   process PID DIRECTORY NAME     for each process, followed by its regions and its pages
//   region START END RIGHTS KIND
//   page ADDRESS FRAME REFERENCES
//   end

#include "defs.h"
#include "proc.h"
#include "memlayout.h"
#include "rustvm.h"
#include "vmwatch.h"
#include "../lib/format.h"

enum { DEBUG_CONSOLE = 0xe9 }; // reading it gives that same number, if it is there

// A label or a name cannot start a line of its own.
static void
put(struct formatter *out, char c)
{
  (void)out;
  outb(DEBUG_CONSOLE, c == '\n' ? ' ' : c);
}

static void
send_line(const char *format, ...)
{
  struct formatter out = {.put = put};
  va_list values;
  va_start(values, format);
  __format(&out, format, &values);
  va_end(values);
  outb(DEBUG_CONSOLE, '\n');
}

static void
send_process(const struct proc *p)
{
  send_line("process %x %x %s", p->pid, V2P(p->pgdir), p->name);
  for (struct pmap_region it = {0}; rustvm_describe_region(&p->pgdir, it.end, &it) == 0;)
    send_line("region %x %x %x %s", it.start, it.end, it.rights, pmap_kind_name(it.kind));
  for (struct pmap_page it = {0}; rustvm_describe_page(&p->pgdir, it.address + PGSIZE, &it) == 0;)
    send_line("page %x %x %x", it.address, it.frame, it.holders);
}

// mark_moment(label). `make picture` boots one CPU, so nothing changes while this holds the lock.
int
high_mark_moment(const int *arguments)
{
  char *label;
  rustvm_forget_strings(proc->pgdir);
  if (fetchstr(proc, arguments[0], &label) < 0)
    return -1;
  if (inb(DEBUG_CONSOLE) != DEBUG_CONSOLE)
    return 0;

  acquire(&ptable.lock);
  send_line("moment %x %s", USERTOP, label);
  EACH_PROCESS (p)
    if (p->state != UNUSED && p->state != EMBRYO && p->state != ZOMBIE)
      send_process(p);
  send_line("end");
  release(&ptable.lock);
  return 0;
}
