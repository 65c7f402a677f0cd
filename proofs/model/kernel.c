// The kernel that the library is linked with for the proofs. kernel.py says what its functions do.

#include "rustvm.h"

const unsigned int kernel_base = RUSTVM_KERNEL_BASE;
const unsigned int user_top = RUSTVM_USER_TOP;
const unsigned int physical_top = RUSTVM_PHYS_TOP;

#define STUB(name) __asm__(".text; .globl " #name "; .type " #name ", @function; " #name ": ret")

STUB(pushcli);
STUB(popcli);
STUB(readi);
STUB(panic);
STUB(current);
STUB(flush_others);
STUB(read);
STUB(write);
STUB(count);
STUB(lock);
STUB(unlock);
