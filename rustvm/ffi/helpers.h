// Block moves, in C because they are string instructions on registers that Rust's asm! reserves.
#pragma once

void helper_copy(void *to, const void *from, unsigned int size);
// `size` is a multiple of four.
void helper_zero(void *to, unsigned int size);
