// The memory map, which the kernel and rustvm must agree on. After a change here the library is
// compiled again, which takes Rust.

#define USERTOP KERNBASE // user space ends where the kernel begins
