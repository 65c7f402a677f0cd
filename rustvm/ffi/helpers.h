// In C, because the string instruction uses a register that Rust's asm! reserves.
#pragma once

void helper_copy(void *to, const void *from, unsigned int size);
