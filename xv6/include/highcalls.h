// The numbers of the system calls that go beyond the assignment. Later projects give the same names
// to calls of their own, and number those from 25. So these keep clear of syscall.h and its table.
#pragma once

#define HIGH_CALLS 1000

#define HIGH_mmap 1000
#define HIGH_munmap 1001
#define HIGH_mprotect 1002
#define HIGH_msync 1003
#define HIGH_pmap_region 1004
#define HIGH_pmap_page 1005
#define HIGH_clone 1006
#define HIGH_join 1007
#define HIGH_await_lock 1008
#define HIGH_await_signal 1009 // the cv_wait of programs that were built before HIGH_cv_wait
#define HIGH_wake_one 1010
#define HIGH_lseek 1011
#define HIGH_cv_wait 1012
#define HIGH_fork_with_lock 1013
#define HIGH_thread_create 1014
#define HIGH_pmap_walk 1015
#define HIGH_log_faults 1016
#define HIGH_mark_moment 1017

// What a lock's word holds. The last means held, and that someone may be asleep on it.
#define LOCK_FREE 0
#define LOCK_HELD 1
#define LOCK_WANTED 2
