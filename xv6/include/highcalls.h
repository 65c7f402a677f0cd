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
