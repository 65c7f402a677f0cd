// Running the machine out of memory, with processes that reserve it and do not touch it yet.
#pragma once

#include "memory.h"

struct reservers {
  struct crew crew;
  int release[2];
};

// Grows the heap until only `leave` pages are spare or the address space is full. A heap that is
// large enough to need more page tables may leave one page more.
static inline void
take_pages(int leave)
{
  int room = (int)(USERTOP - SHARED_PAGES * PAGE - heap_end()) / PAGE;
  int wanted = spare_pages() - leave;
  if (wanted > 0 && !HEAP_CAN_FILL)
    wanted -= (int)((heap_end() + (uint)(wanted * PAGE)) / TABLE_SPAN - heap_end() / TABLE_SPAN);
  if (wanted > 0)
    grow((wanted < room ? wanted : room) * PAGE);
}

// Writes to every page that the caller may write to, and finds that the heap keeps what it is
// given.
static inline void
touch_everything(void)
{
  touch_writable_pages();
  char *heap = (char *)region(PMAP_STACK)->end;
  int pages = (int)(sbrk(0) - heap) / PAGE;
  stamp(heap, pages, getpid());
  sleep(1);
  CHECK(stamped(heap, pages, getpid()));
}

// Leaves exactly `leave` pages spare. The last few go to the caller's own heap, which must be
// small.
static inline void
reserve_all_but(struct reservers *reservers, int leave)
{
  enum { CALLERS_SHARE = 64 };
  int ready[2];
  crew_open(&reservers->crew);
  EQUAL(pipe(reservers->release), 0);
  EQUAL(pipe(ready), 0);
  while (spare_pages() > leave + CALLERS_SHARE) {
    int pid = crew_fork(&reservers->crew);
    CHECK(pid >= 0);
    if (pid == 0) {
      close(reservers->release[1]);
      take_pages(leave);
      post(ready[1]);
      close_both(ready);
      drain(reservers->release[0]);
      touch_everything();
      finish();
    }
    await(ready[0]);
  }
  // The pipe's page must be free before the last pages are counted.
  await_close(ready);
  take_pages(leave);
}

// Each reserver now uses all that it was promised, and exits. Follow with crew_join.
static inline void
release_reservers(struct reservers *reservers)
{
  close_both(reservers->release);
}
