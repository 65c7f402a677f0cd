// What the tests share. Each test runs in a process of its own, in an empty directory that is
// removed afterwards, so it need not close or delete anything.
#pragma once

#include <stdbool.h>

#include "types.h"
#include "fcntl.h"
#include "fs.h"
#include "param.h"
#include "stat.h"
#include "../user.h"
#include "pmap.h"

enum { PAGE = 4096, MAX_FILE_BYTES = MAXFILE * BSIZE };

struct test {
  const char *name;
  void (*run)(void);
};

#define TEST(function)                                                                             \
  {                                                                                                \
#function, function                                                                            \
  }

// Each list ends with an entry that has no name.
extern const struct test file_tests[], directory_tests[], link_tests[], pipe_tests[],
    process_tests[], memory_tests[], library_tests[], concurrency_tests[];

// Ends this process as a failure unless the condition holds.
#define CHECK(condition) ((condition) ? (void)0 : fail(__FILE__, __LINE__))
__attribute__((noreturn)) void fail(const char *file, int line);

// Children. A child has passed only if it says so, so one that dies by accident has not.

// Like fork(), but gives 0 in the child and otherwise a handle for passed().
int start_child(void);
int patient_fork(void);
// Ends a child as a success.
__attribute__((noreturn)) void pass(void);
// Waits for the child's verdict, and collects one child.
bool passed(int handle);
// Runs work(0) to work(count - 1) at once, each in a child, and checks that all pass.
void in_parallel(int count, void (*work)(int));

// Test data: an endless stream of bytes for each seed, which does not repeat from block to block.

void fill(char *bytes, int size, int seed, int offset);
bool is_filled(const char *bytes, int size, int seed, int offset);
// Writes the stream's first `size` bytes, `step` at a time (at most a page).
void write_stream(int fd, int size, int seed, int step);
// Checks that just those bytes are left to read.
void read_stream(int fd, int size, int seed, int step);

// Files.

int create(const char *path);
void make_file(const char *path, int size, int seed);
void check_file(const char *path, int size, int seed);
// Checks that just this text is left to read.
void read_text(int fd, const char *text);
bool exists(const char *path);
struct stat status_of(const char *path);
// Gives a name such as "f007", valid until the next call.
const char *numbered(char letter, int number);

// The machine's pages that are neither in use nor reserved.
int available_pages(void);
// The bytes that the heap can still grow by, within a page. Where RAM would run out before the
// address space does, this first reserves most of it, so that using up the rest is quick.
uint heap_room(void);
