// A worker makes random system calls until the round ends or something kills it.
#pragma once

#include "../forbidden.h"
#include "../fpu.h"
#include "enter.h"

enum { CALLS_PER_FORBIDDEN_ACT = 200, CHILD_CALLS = 40, GENERATIONS = 3 };

static int calls_left = MOST, generation;

// What the worker last put in its floating-point registers, once it has touched them.
static int uses_fpu;
static struct fpu fpu;

// How often each call is made. Those that block or end the worker are rare. Call 0 stands for
// every number that names no call.
static const struct {
  const char *name;
  int weight;
} menu[LAST_CALL + 1] = {
#define OFFER(name, weight) [SYS_##name] = {#name, weight}
    {"unknown", 2},       OFFER(fork, 12),        OFFER(exit, 2),          OFFER(wait, 8),
    OFFER(pipe, 20),      OFFER(write, 80),       OFFER(read, 80),         OFFER(close, 50),
    OFFER(kill, 5),       OFFER(exec, 25),        OFFER(open, 90),         OFFER(mknod, 8),
    OFFER(unlink, 40),    OFFER(fstat, 50),       OFFER(link, 30),         OFFER(mkdir, 12),
    OFFER(chdir, 10),     OFFER(dup, 20),         OFFER(getpid, 10),       OFFER(sbrk, 60),
    OFFER(sleep, 4),      OFFER(uptime, 10),      OFFER(shmem_access, 15), OFFER(shmem_count, 15),
    OFFER(pmap, 40),      OFFER(mmap, 70),        OFFER(munmap, 35),       OFFER(mprotect, 35),
    OFFER(msync, 15),     OFFER(pmap_region, 10), OFFER(pmap_page, 10),    OFFER(lseek, 25),
    OFFER(pmap_walk, 10), OFFER(log_faults, 10),  OFFER(mark_moment, 10),
};

static int
any_call(void)
{
  int total = 0, call = 0;
  for (int i = 0; i <= LAST_CALL; i++)
    total += menu[i].weight;
  for (int rest = below(total); rest >= menu[call].weight; call++)
    rest -= menu[call].weight;
  return call;
}

// Sets an argument to a buffer, and says whether the call is bound to fail.
static int
choose_buffer(uint *argument, int size)
{
  *argument = any_address(size);
  return hopeless(*argument, size);
}

// Fills in the arguments that matter, and says whether the call is bound to fail.
static int
choose_arguments(int call, uint *arguments)
{
  static const int modes[] = {O_RDONLY, O_WRONLY, O_RDWR, O_CREATE | O_RDWR, O_CREATE | O_RDWR};
  static const int flags[] = {PRIVATE, SHARED, MAP_PRIVATE, MAP_SHARED, MAP_SHARED};
  switch (call) {
  case 0:
    return 1;
  case SYS_read:
  case SYS_write:
    arguments[0] = any_descriptor();
    arguments[2] = any_size();
    return choose_buffer(&arguments[1], (int)arguments[2]);
  case SYS_fstat:
    arguments[0] = any_descriptor();
    return choose_buffer(&arguments[1], sizeof(struct stat));
  case SYS_pipe:
    return choose_buffer(&arguments[0], 2 * sizeof(int));
  case SYS_pmap:
    arguments[0] = one_in(3) ? 0 : any_victim();
    return choose_buffer(&arguments[1], sizeof(struct pmap));
  case SYS_pmap_region:
  case SYS_pmap_page:
    arguments[0] = one_in(3) ? 0 : any_victim();
    arguments[1] = any_page();
    return choose_buffer(&arguments[2], call == SYS_pmap_page ? sizeof(struct pmap_page)
                                                              : sizeof(struct pmap_region));
  case SYS_pmap_walk:
    arguments[0] = one_in(3) ? 0 : any_victim();
    arguments[1] = one_in(2) ? any_page() : random_word();
    return choose_buffer(&arguments[2], sizeof(struct pmap_walk));
  case SYS_log_faults:
    arguments[0] = one_in(3) ? odd_number() : 0;
    return 0;
  case SYS_mmap:
    arguments[0] = one_in(2) ? 0 : any_page();
    arguments[1] = any_length();
    arguments[2] = any_rights();
    arguments[3] = one_in(12) ? odd_number() : ANY_OF(flags) | one_in(4) * MAP_FIXED;
    arguments[4] = any_descriptor();
    arguments[5] = one_in(8) ? odd_number() : one_in(4) * PAGE;
    return arguments[1] == 0 || arguments[1] >= USERTOP || arguments[2] > 7;
  case SYS_munmap:
  case SYS_mprotect:
  case SYS_msync:
    do {
      arguments[0] = any_page();
      arguments[1] = any_length();
      arguments[2] = any_rights();
    } while (call == SYS_mprotect && would_disable(arguments[0], arguments[1], arguments[2]));
    return arguments[0] % PAGE != 0 || arguments[0] < PAGE || arguments[0] > USERTOP ||
           arguments[1] > USERTOP - arguments[0];
  case SYS_lseek:
    arguments[0] = any_descriptor();
    arguments[1] = one_in(4) ? -any_size() : any_size();
    arguments[2] = one_in(8) ? odd_number() : below(3);
    return arguments[0] >= NOFILE || arguments[2] > 2;
  case SYS_close:
  case SYS_dup:
    arguments[0] = any_descriptor();
    return arguments[0] >= NOFILE;
  case SYS_kill:
    arguments[0] = any_victim();
    return (int)arguments[0] <= 1;
  case SYS_sbrk:
    arguments[0] = any_growth();
    return 0;
  case SYS_sleep:
    arguments[0] = one_in(2) ? below(2) : odd_number();
    return 0;
  case SYS_shmem_access:
  case SYS_shmem_count:
    arguments[0] = one_in(4) ? odd_number() : below(SHARED_PAGES);
    return arguments[0] >= SHARED_PAGES;
  case SYS_open:
    arguments[1] = one_in(8) ? odd_number() : ANY_OF(modes);
    break;
  case SYS_mknod:
    arguments[1] = any_device();
    break;
  case SYS_link:
    arguments[1] = any_path();
    break;
  case SYS_exec:
    arguments[1] = any_argv();
    if (one_in(3) && chdir("/") == 0) {
      arguments[0] = (uint) "tester";
      return 0;
    }
    break;
  case SYS_chdir:
  case SYS_mkdir:
  case SYS_unlink:
  case SYS_mark_moment:
    break;
  default:
    return 0;
  }
  arguments[0] = any_path();
  return hopeless(arguments[0], 1);
}

static void
tally(int call, int worked)
{
  count(worked ? &board->worked[call] : &board->refused[call]);
  count(&board->calls);
}

// The supervisor kills a worker whose ticket stays up too long, so no call blocks for ever.
static int
call_with_ticket(int call, const uint *arguments)
{
  static uchar serial;
  int ticket = getpid() << 8 | serial++, slot = below(NPROC);
  while (!__sync_bool_compare_and_swap(&board->tickets[slot], 0, ticket))
    slot = (slot + 1) % NPROC;
  int result = call_oddly(call, arguments);
  __sync_bool_compare_and_swap(&board->tickets[slot], ticket, 0);
  return result;
}

static void
look_at_layout(void)
{
  layout.count = 0;
  layout.stack.end = 0;
  for (struct pmap_region it = {0}; pmap_region(0, it.end, &it) == 0;) {
    layout.regions[layout.count++] = it;
    if (it.kind == PMAP_STACK)
      layout.stack = it;
  }
  if (layout.stack.end == 0) {
    complain("a worker cannot see its own stack", SYS_pmap_region, layout.count);
    exit();
  }
}

// The system's own files are in the root.
static void
stay_in_the_playground(void)
{
  struct stat here;
  if ((stat(".", &here) < 0 || here.ino == ROOTINO) && chdir(PLAYGROUND) < 0)
    exit();
}

static void
reseed(void)
{
  random_state = board->seed;
  random_state = random_word() + count(&board->workers);
  random_state = random_word();
}

static int
number_of(int call)
{
  if (call >= SYS_pmap_walk)
    return HIGH_pmap_walk + call - SYS_pmap_walk;
  if (call == SYS_lseek)
    return HIGH_lseek;
  if (call >= SYS_mmap)
    return HIGH_mmap + call - SYS_mmap;
  return call ? call : ~below(MOST);
}

static void
make_one_call(void)
{
  int call = any_call();
  if (call == SYS_fork && generation == GENERATIONS)
    return;
  uint arguments[6] = {odd_number(), odd_number(), odd_number()};
  int doomed = choose_arguments(call, arguments);
  int number = number_of(call), result;
  if (call == SYS_exit)
    tally(call, 1);
  if (call == SYS_read || call == SYS_write || call == SYS_wait || call == SYS_sleep)
    result = call_with_ticket(number, arguments);
  else
    result = call_oddly(number, arguments);

  if (call == SYS_fork && result == 0) {
    generation++;
    calls_left = below(CHILD_CALLS);
    reseed();
    return;
  }
  int worked = result != -1 && (call != SYS_shmem_access || result != 0);
  tally(call, worked);
  if (result < -1 || (doomed && worked) || call == SYS_exit)
    complain("a call gave a result that it never should", call, result);
  if (call == SYS_sbrk || call == SYS_shmem_access || (call >= SYS_mmap && call <= SYS_mprotect))
    look_at_layout();
  if (call == SYS_chdir || call == SYS_exec)
    stay_in_the_playground();
}

// A fork copies the two variables and an exec zeroes them, just as each must do to the registers.
static void
check_fpu(void)
{
  if (uses_fpu && !fpu_holds(&fpu))
    complain("a worker's floating-point registers changed", 0, getpid());
  if (!one_in(60))
    return;
  if (!uses_fpu && !fpu_is_fresh())
    complain("a worker found another's floating-point registers", 0, getpid());
  uses_fpu = 1;
  fpu_scramble(&fpu, random_word());
}

// Each costs a line on the console, so they are rationed by the count of calls. They take turns.
static void
try_a_forbidden_act(void)
{
  int done = board->forbidden_acts;
  if (done >= board->calls / CALLS_PER_FORBIDDEN_ACT ||
      !__sync_bool_compare_and_swap(&board->forbidden_acts, done, done + 1))
    return;
  if (done % 8 == 0)
    store(one_in(2) ? below(PAGE) : USERTOP + below(PHYSTOP));
  else
    forbidden_acts[(done - done / 8 + board->seed) % COUNT(forbidden_acts)].act(0);
  complain("a worker survived a forbidden act", 0, done);
  exit();
}

static __attribute__((noreturn)) void
work(void)
{
  reseed();
  look_at_layout();
  if (chdir(PLAYGROUND) < 0)
    exit();
  // Something to read and write from the start. Any of these may fail.
  int ends[2];
  open("a", O_CREATE | O_RDWR);
  open("b", O_CREATE | O_RDWR);
  pipe(ends);
  while (calls_left-- > 0 && board->calls < board->goal) {
    make_one_call();
    check_fpu();
    try_a_forbidden_act();
  }
  exit();
}
