// The two things that stable Rust cannot say.
#pragma once

#include "../include/rustvm.h"

// The string instruction uses a register that Rust's asm! reserves.
void helper_copy(void *to, const void *from, unsigned int size);
// Goes through rustvm_call_kernel, which a kernel that never includes rustvm.h does not have.
int helper_call_kernel(rustvm_kernel_function *function, const unsigned int arguments[4]);
