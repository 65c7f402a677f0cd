// The library's own lock. Its names leave those of thread.h to a project's.
#pragma once

#include "highcalls.h"

// Held by malloc and free.
extern int __heap_lock;

void __mutex_acquire(int *state);
void __mutex_release(int *state);
// A system call by its number, which no stub of a project's can replace.
int __call(int number, ...);
