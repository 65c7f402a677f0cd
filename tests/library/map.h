// A map that is neither of xv6's: 3 GiB of user space, and up to 512 MiB of RAM above it.
#define KERNBASE 0xC0000000
#define USERTOP KERNBASE
#define PHYSTOP (512 << 20)
