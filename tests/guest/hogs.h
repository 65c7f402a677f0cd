// Processes that have been promised the machine's memory, and have not touched it yet.
#pragma once

#include "memory.h"

struct hogs {
  struct crew crew;
  int release[2];
};

// Grows the heap until only `leave` pages are spare or the address space is full.
static inline void
take_pages(int leave)
{
  int room = (int)(USERTOP - SHARED_PAGES * PAGE - heap_end()) / PAGE;
  int wanted = spare_pages() - leave;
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
hogs_start(struct hogs *hogs, int leave)
{
  enum { CALLERS_SHARE = 64 };
  int ready[2];
  crew_open(&hogs->crew);
  EQUAL(pipe(hogs->release), 0);
  EQUAL(pipe(ready), 0);
  while (spare_pages() > leave + CALLERS_SHARE) {
    int pid = crew_fork(&hogs->crew);
    CHECK(pid >= 0);
    if (pid == 0) {
      close(hogs->release[1]);
      take_pages(leave);
      post(ready[1]);
      close_both(ready);
      drain(hogs->release[0]);
      touch_everything();
      finish();
    }
    await(ready[0]);
  }
  // The pipe's page must be free before the last pages are counted.
  await_close(ready);
  take_pages(leave);
}

// Each hog now uses all that it was promised, and exits. Follow with crew_join.
static inline void
hogs_release(struct hogs *hogs)
{
  close_both(hogs->release);
}
