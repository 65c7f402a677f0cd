// The fault log: a line on the console for each page fault of a process that has asked for it.
//
// rustvm knows nothing of this. What it did is worked out here, from the page-table entry before
// the fault and after it.
//
// The kernel may take a fault under any spin lock, so nothing here sleeps or touches user memory. A
// non-maskable interrupt never comes here.

#include "defs.h"
#include "faultlog.h"
#include "memlayout.h"
#include "rustvm.h"
#include "vmwatch.h"

enum { CAUSED_BY_WRITE = 2 };                // in a page fault's error code
enum { DIGITS = USERTOP > 0xFFFFF ? 8 : 5 }; // in an address

// Held from before a fault until after it, so that no thread takes another's work for its own. It
// is released before printing, since the holder of the console's lock can fault too.
static struct spinlock one_at_a_time = {.name = "fault log"};

static uint
pte_of(uint address)
{
  struct pmap_walk walk;
  rustvm_describe_walk(&proc->pgdir, address, &walk);
  return walk.pte;
}

static const char *
region_of(uint address)
{
  struct pmap_region region;
  if (address >= USERTOP)
    return "kernel";
  if (rustvm_describe_region(&proc->pgdir, PGROUNDDOWN(address), &region) < 0 ||
      region.start > address)
    return "unmapped";
  return pmap_kind_name(region.kind);
}

// One call prints the whole line, so that no other CPU prints in the middle of it.
#define LOG(access, address, format, ...)                                                          \
  cprintf("pid %d eip 0x%x: %s 0x%0*X (%s): " format "\n", proc->pid, proc->tf->eip, access,       \
          DIGITS, address, region_of(address), __VA_ARGS__)

// Prints what was done, and says whether anything was. The cases are those of the diagram in
// rust/rustvm/space/fault.rs.
static int
log_change(const char *access, uint address, uint before, uint after)
{
  uint old = PTE_ADDR(before), frame = PTE_ADDR(after);
  int became_writable = after & ~before & PTE_W;
  if (!(after & PTE_P) || (frame == old && !became_writable))
    return 0;

  if ((after & PTE_CACHED) && !old)
    LOG(access, address, "mapped frame 0x%X from the page cache%s", frame,
        became_writable ? ", and marked it for writing back" : "");
  else if (after & PTE_CACHED)
    LOG(access, address, "marked frame 0x%X for writing back", frame);
  else if (!old)
    LOG(access, address, "zeroed frame 0x%X", frame);
  else if (frame != old)
    LOG(access, address, "copied frame 0x%X to 0x%X", old, frame);
  else
    LOG(access, address, "kept frame 0x%X, as the last reference", frame);
  return 1;
}

static const char *
access_of(const struct trapframe *tf, uint address)
{
  int is_write = tf->err & CAUSED_BY_WRITE;
  if ((tf->cs & 3) != DPL_USER)
    return is_write ? "kernel write" : "kernel read";
  if (is_write)
    return "write";
  return address == tf->eip ? "call" : "read";
}

// Does what rustvm_fault does, and logs it.
int
faultlog_trap(const struct trapframe *tf)
{
  uint address = rcr2();
  acquire(&one_at_a_time);
  uint before = pte_of(address);
  int outcome = rustvm_fault(proc->pgdir, address, tf->err);
  uint after = pte_of(address);
  release(&one_at_a_time);

  const char *access = access_of(tf, address);
  if (outcome == RUSTVM_OUT_OF_MEMORY)
    LOG(access, address, "refused: %s", "out of memory");
  else if (outcome == RUSTVM_BUFFER_LOST)
    LOG(access, address, "refused: %s", "system call lost its buffer");
  else if (outcome != 0)
    LOG(access, address, "refused: %s", rustvm_fault_name(proc->pgdir, address, tf->err, tf->eip));
  else if (!log_change(access, address, before, after))
    LOG(access, address, "nothing: %s", "another thread had changed the page");
  return outcome;
}

// Gives the pages of a range their frames, one at a time, just before rustvm would have. A range
// that the process may not use is left for the system call to refuse.
void
faultlog_bring_in(uint address, uint size, uint access)
{
  if (size == 0 || rustvm_allows(proc->pgdir, address, (int)size, access) < 0)
    return;
  const char *name = access == RUSTVM_WRITE ? "kernel write" : "kernel read";
  for (uint at = address; at < address + size; at = PGROUNDDOWN(at) + PGSIZE) {
    acquire(&one_at_a_time);
    uint before = pte_of(at);
    int is_ready = rustvm_check(proc->pgdir, at, 1, access) == 0;
    uint after = pte_of(at);
    release(&one_at_a_time);
    if (!is_ready) {
      if (rustvm_out_of_memory_at(proc->pgdir))
        LOG(name, at, "refused: %s", "out of memory");
      return;
    }
    log_change(name, at, before, after);
  }
}

// The same for a string. The kernel takes none that is longer than a page, so it lies in one page
// or two.
void
faultlog_bring_in_string(uint address)
{
  faultlog_bring_in(address, 1, RUSTVM_READ);
  uint pte = pte_of(address);
  if (!(pte & PTE_U))
    return;
  const char *page = P2V(PTE_ADDR(pte));
  for (uint offset = address % PGSIZE; offset < PGSIZE; offset++)
    if (page[offset] == '\0')
      return;
  faultlog_bring_in(PGROUNDDOWN(address) + PGSIZE, 1, RUSTVM_READ);
}

// log_faults(on)
int
high_log_faults(const int *arguments)
{
  int was_on = proc->faultlog;
  proc->faultlog = arguments[0] != 0;
  return was_on;
}
