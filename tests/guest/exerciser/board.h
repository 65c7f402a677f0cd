// What the exerciser's processes share. It lies in the middle of a shared page, whose two ends are
// fair game for the calls.
#pragma once

#include "../mapping.h"
#include "highcalls.h"

// Here the calls of highcalls.h follow straight on from those of syscall.h.
enum { SYS_mmap = SYS_pmap + 1, SYS_munmap, SYS_mprotect, SYS_msync };
enum { SYS_pmap_region = SYS_msync + 1, SYS_pmap_page, SYS_lseek };
enum { SYS_pmap_walk = SYS_lseek + 1, SYS_log_faults, SYS_mark_moment };
enum { BOARD_PAGE = 3, LAST_CALL = SYS_mark_moment };

#define PLAYGROUND "/play"

struct board {
  uint seed;
  int last_protected_pid; // no worker kills this one or any below it
  int goal;               // the round ends when `calls` gets here
  int keepers_done;

  int calls; // counted once the kernel has answered
  int worked[LAST_CALL + 1], refused[LAST_CALL + 1];
  int workers, forbidden_acts, rescues;

  // A worker that is in a call that may block leaves a ticket here: its pid and a serial byte.
  int tickets[NPROC];

  // The first thing that a worker found wrong. It has no console to say so.
  struct {
    const char *what;
    int call, result;
  } complaint;
};

// The board's page is the first that each program maps.
static volatile struct board *const board = (struct board *)(USERTOP - PAGE / 2);

static inline int
count(volatile int *counter)
{
  return __sync_fetch_and_add(counter, 1);
}

static inline void
complain(const char *what, int call, int result)
{
  if (__sync_bool_compare_and_swap(&board->complaint.what, 0, what)) {
    board->complaint.call = call;
    board->complaint.result = result;
  }
}
