// The stubs for the calls of highcalls.h. One of the same name in usys.S takes the place of any.

#include "highcalls.h"
#include "traps.h"

#define TEXT(words) #words
#define STUB(name, number, vector)                                                                 \
  __asm__(".text; .weak " #name "; .type " #name ", @function; " #name ":"                         \
          "mov $" TEXT(number) ", %eax; int $" TEXT(vector) "; ret")
#define HIGH_CALL(name) STUB(name, HIGH_##name, T_SYSCALL)

HIGH_CALL(mmap);
HIGH_CALL(munmap);
HIGH_CALL(mprotect);
HIGH_CALL(msync);
HIGH_CALL(pmap_region);
HIGH_CALL(pmap_page);
