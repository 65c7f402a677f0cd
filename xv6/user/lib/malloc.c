// The heap allocator.
//
// Memory from sbrk is cut into chunks that lie end to end. A chunk's header gives its own size and
// that of the chunk below, so free() finds both neighbours at once and merges with the free ones.
// A run of chunks ends in a fence: a bare header that is always in use. The last run is extended
// while the break is still at its fence; if someone else has moved the break, a new run begins.
//
// A map, such as a thread's stack, can stop the break while there is room above it. Runs are then
// mapped in that room. They too grow upward, and each is unmapped once all of it is free.

#include "library.h"
#include "mutex.h"

struct chunk {
  uint size_below; // 0 for the first chunk of a run
  uint size : 31;  // the header included
  uint in_use : 1;
  // A chunk in use holds its owner's data from here on.
  struct chunk *next_free, *previous_free;
};

enum {
  HEADER = __builtin_offsetof(struct chunk, next_free),
  SMALLEST = sizeof(struct chunk),
  ALIGNMENT = 8,
  PAGE = 4096,
  LARGEST = 0x7FFFFFFF - 2 * PAGE, // sbrk takes an int
};

int __heap_lock;
static struct chunk *free_chunks;
static struct chunk *heap_fence; // the end of the last run from sbrk, or null

static uint
round_up(uint value, uint unit)
{
  return (value + unit - 1) / unit * unit;
}

static struct chunk *
above(struct chunk *chunk)
{
  return (struct chunk *)((char *)chunk + chunk->size);
}

// Gives the chunk below if there is one and it is free.
static struct chunk *
free_below(struct chunk *chunk)
{
  struct chunk *below = (struct chunk *)((char *)chunk - chunk->size_below);
  return below != chunk && !below->in_use ? below : NULL;
}

static void
resize(struct chunk *chunk, uint size)
{
  chunk->size = size;
  above(chunk)->size_below = size;
}

// Takes a chunk off the free list.
static void
claim(struct chunk *chunk)
{
  chunk->in_use = 1;
  if (chunk->next_free)
    chunk->next_free->previous_free = chunk->previous_free;
  if (chunk->previous_free)
    chunk->previous_free->next_free = chunk->next_free;
  else
    free_chunks = chunk->next_free;
}

// Merges a chunk with its free neighbours and puts the result first on the free list. Gives that.
static struct chunk *
release(struct chunk *chunk)
{
  struct chunk *upper = above(chunk), *lower = free_below(chunk);
  if (!upper->in_use) {
    claim(upper);
    resize(chunk, chunk->size + upper->size);
  }
  if (lower) {
    claim(lower);
    resize(lower, lower->size + chunk->size);
    chunk = lower;
  }
  chunk->in_use = 0;
  chunk->previous_free = NULL;
  chunk->next_free = free_chunks;
  if (free_chunks)
    free_chunks->previous_free = chunk;
  free_chunks = chunk;
  return chunk;
}

static int
follows(const char *start, const struct chunk *fence)
{
  return fence && start == (const char *)fence + HEADER;
}

// How much new memory at `start` makes a free chunk of `size` bytes, and ends on a page boundary.
static uint
bytes_needed(char *start, uint size, struct chunk *last_fence)
{
  uint end = round_up((uint)start, ALIGNMENT) + size + HEADER;
  if (follows(start, last_fence)) {
    struct chunk *spare = free_below(last_fence);
    end -= HEADER + (spare ? spare->size : 0);
  }
  return round_up(end, PAGE) - (uint)start;
}

// Makes new memory a free chunk, as part of the last run or as a new one.
static void
add_memory(char *start, char *end, struct chunk **last_fence)
{
  int extends = follows(start, *last_fence);
  struct chunk *added = extends ? *last_fence : (struct chunk *)round_up((uint)start, ALIGNMENT);
  struct chunk *fence = (struct chunk *)(end - (uint)end % ALIGNMENT - HEADER);
  if (!extends && (char *)fence < (char *)added + SMALLEST)
    return;
  if (!extends)
    added->size_below = 0;
  *last_fence = fence;
  fence->size = HEADER;
  fence->in_use = 1;
  resize(added, (char *)fence - (char *)added);
  release(added);
}

// Moves the break far enough for a free chunk of `size` bytes, unless another thread moves it too.
// Says whether it moved.
static int
grow_heap(uint size)
{
  uint bytes = bytes_needed(sbrk(0), size, heap_fence);
  char *start = sbrk((int)bytes);
  if (start == (char *)-1)
    return 0;
  add_memory(start, start + bytes, &heap_fence);
  return 1;
}

#ifdef HIGH_mmap

static struct chunk *map_fence; // the end of the last run that was mapped, or null

// Maps a free chunk of `size` bytes at the start of the lowest gap that has room. Says whether it
// did.
static int
grow_in_a_gap(uint size)
{
  for (char *start = sbrk(0); (start = __next_gap(start));) {
    uint bytes = bytes_needed(start, size, map_fence);
    if (__map_at(start, bytes) == 0) {
      add_memory(start, start + bytes, &map_fence);
      return 1;
    }
  }
  return 0;
}

// Unmaps a free chunk if it is the whole of a run that was mapped. Such runs lie above the heap.
static void
give_back(struct chunk *chunk)
{
  struct chunk *next = above(chunk);
  if (chunk < heap_fence || chunk->size_below != 0 || next->size != HEADER)
    return;
  claim(chunk);
  if (__unmap(chunk, chunk->size + HEADER) < 0)
    release(chunk);
  else if (next == map_fence)
    map_fence = NULL;
}

#else // a kernel without maps
#define grow_in_a_gap(size) 0
#define give_back(chunk) ((void)(chunk))
#endif

// Cuts a chunk of at least `size` bytes out of a free one, or gives NULL.
static struct chunk *
take(uint size)
{
  struct chunk *chunk = free_chunks;
  while (chunk && chunk->size < size)
    chunk = chunk->next_free;
  if (!chunk)
    return NULL;

  claim(chunk);
  uint excess = chunk->size - size;
  if (excess >= SMALLEST) {
    resize(chunk, size);
    resize(above(chunk), excess);
    release(above(chunk));
  }
  return chunk;
}

// Gives 8-byte-aligned memory, or NULL.
REPLACEABLE void *
malloc(uint size)
{
  if (size > LARGEST)
    return NULL;
  uint needed = size + HEADER < SMALLEST ? SMALLEST : round_up(size + HEADER, ALIGNMENT);

  __mutex_acquire(&__heap_lock);
  struct chunk *chunk = take(needed);
  while (!chunk && (grow_heap(needed) || grow_in_a_gap(needed)))
    chunk = take(needed);
  __mutex_release(&__heap_lock);
  return chunk ? (char *)chunk + HEADER : NULL;
}

REPLACEABLE void
free(void *block)
{
  if (!block)
    return;
  __mutex_acquire(&__heap_lock);
  give_back(release((struct chunk *)((char *)block - HEADER)));
  __mutex_release(&__heap_lock);
}

REPLACEABLE void *
calloc(uint count, uint size)
{
  uint total;
  void *block = __builtin_mul_overflow(count, size, &total) ? NULL : malloc(total);
  return block ? memset(block, 0, total) : NULL;
}

// On failure it gives NULL, and the old block is as it was.
REPLACEABLE void *
realloc(void *block, uint size)
{
  uint room = block ? ((struct chunk *)((char *)block - HEADER))->size - HEADER : 0;
  if (block && size <= room)
    return block;
  void *larger = malloc(size);
  if (larger) {
    memmove(larger, block, (int)room);
    free(block);
  }
  return larger;
}
