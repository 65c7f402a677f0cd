// Pipes: a ring of bytes in one page. Readers and writers both sleep on the pipe itself.

#include "defs.h"
#include "proc.h"
#include "file.h"

enum { CAPACITY = 2048 };

struct pipe {
  struct spinlock lock;
  int has_reader, has_writer;
  int has_sleepers;
  uint first, count; // the bytes that wait to be read
  char ring[CAPACITY];
};

_Static_assert(sizeof(struct pipe) <= PGSIZE, "a pipe is one page");

// Joins two files from filealloc.
int
pipeopen(struct file *reader, struct file *writer)
{
  struct pipe *pipe = (struct pipe *)kalloc();
  if (!pipe)
    return -1;
  memset(pipe, 0, __builtin_offsetof(struct pipe, ring));
  initlock(&pipe->lock, "pipe");
  pipe->has_reader = pipe->has_writer = 1;

  reader->type = writer->type = FD_PIPE;
  reader->pipe = writer->pipe = pipe;
  reader->readable = writer->writable = 1;
  reader->writable = writer->readable = 0;
  return 0;
}

static void
await_change(struct pipe *pipe)
{
  pipe->has_sleepers = 1;
  sleep(pipe, &pipe->lock);
}

static void
announce_change(struct pipe *pipe)
{
  if (pipe->has_sleepers)
    wakeup(pipe);
  pipe->has_sleepers = 0;
}

// The last descriptor of one end has closed.
void
pipeclose(struct pipe *pipe, int writer)
{
  acquire(&pipe->lock);
  *(writer ? &pipe->has_writer : &pipe->has_reader) = 0;
  int abandoned = !pipe->has_reader && !pipe->has_writer;
  announce_change(pipe);
  release(&pipe->lock);
  if (abandoned)
    kfree((char *)pipe);
}

// Waits for at least one byte. Gives 0 once the pipe is empty and has no writer. A reader that is
// killed, or loses its buffer, leaves the bytes for another.
int
piperead(struct pipe *pipe, char *to, int size)
{
  acquire(&pipe->lock);
  while (size > 0 && pipe->count == 0 && pipe->has_writer && !proc->killed)
    await_change(pipe);

  uint done = proc->killed ? 0 : min(size, pipe->count);
  uint before_wrap = min(done, CAPACITY - pipe->first);
  memcpy(to, pipe->ring + pipe->first, before_wrap);
  if (done > before_wrap)
    memcpy(to + before_wrap, pipe->ring, done - before_wrap);
  if (is_lost(to))
    done = 0;
  pipe->first = (pipe->first + done) % CAPACITY;
  pipe->count -= done;
  announce_change(pipe);
  release(&pipe->lock);
  return (int)done;
}

// Writes everything, waiting for room. Gives -1 if the last reader goes first.
int
pipewrite(struct pipe *pipe, const char *from, int size)
{
  int done = 0;
  acquire(&pipe->lock);
  while (done < size && pipe->has_reader && !proc->killed) {
    if (pipe->count == CAPACITY) {
      await_change(pipe);
      continue;
    }
    uint end = (pipe->first + pipe->count) % CAPACITY;
    uint run = min(min(size - done, CAPACITY - pipe->count), CAPACITY - end);
    memcpy(pipe->ring + end, from + done, run);
    if (is_lost(from))
      break;
    pipe->count += run;
    done += (int)run;
    announce_change(pipe);
  }
  release(&pipe->lock);
  return done == size ? size : -1;
}
