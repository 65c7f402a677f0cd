// The course's memory map: 640 KiB for a process, under a kernel that sees RAM at its own address.
#define USERTOP 0xA0000
#define PHYSTOP 0x1000000
