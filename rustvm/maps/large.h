// MIT's memory map: 2 GiB for a process, and 224 MiB of RAM above that.
#define USERTOP 0x80000000
#define KERNBASE 0x80000000
#define PHYSTOP 0xE000000
