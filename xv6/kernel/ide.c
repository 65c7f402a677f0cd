// The file system's disk, on the primary ATA channel: programmed I/O, one sector at a time, by the
// PIO read and write protocols of the ATA standard.

#include "defs.h"
#include "param.h"
#include "fs.h"
#include "sleeplock.h"
#include "spinlock.h"
#include "traps.h"
#include "x86.h"

enum {
  DATA = 0x1f0,
  SECTOR_COUNT = 0x1f2,
  LBA_LOW = 0x1f3, // then the middle and high bytes
  DEVICE = 0x1f6,
  COMMAND = 0x1f7,
  STATUS = 0x1f7,     // reading it also withdraws the interrupt
  ALT_STATUS = 0x3f6, // reading it does not
  CONTROL = 0x3f6,
};
enum { ERROR = 0x01, DATA_REQUEST = 0x08, FAULT = 0x20, READY = 0x40, BUSY = 0x80 };
enum { READ_SECTORS = 0x20, WRITE_SECTORS = 0x30 };
enum { OUR_DEVICE = 0xe0 | ROOTDEV << 4 }; // addressed by sector number

static struct sleeplock channel;                      // held for a whole command
static struct spinlock completion = {.name = "disk"}; // keeps the interrupt from being missed

// The status can be stale for 400 ns after a command, a selection or a transfer.
static void
let_status_settle(void)
{
  for (int reads = 0; reads < 4; reads++)
    inb(ALT_STATUS);
}

static void
spin_while_busy(void)
{
  let_status_settle();
  while (inb(ALT_STATUS) & BUSY)
    __builtin_ia32_pause();
}

static void
sleep_while_busy(void)
{
  let_status_settle();
  acquire(&completion);
  while (inb(ALT_STATUS) & BUSY)
    sleep(&channel, &completion);
  release(&completion);
}

static void
expect(uint data_request)
{
  if ((inb(STATUS) & (ERROR | FAULT | DATA_REQUEST)) != data_request)
    panic("disk 1 reported an error");
}

void
ide_init(void)
{
  outb(DEVICE, OUR_DEVICE);
  let_status_settle();
  // With no device the status reads as all zeros, or all ones.
  if ((inb(STATUS) & (BUSY | READY)) != READY)
    panic("there is no disk 1 (fs.img)");
  outb(CONTROL, 0); // interrupts on
  irq_enable(IRQ_IDE);
}

void
ide_interrupt(void)
{
  acquire(&completion);
  inb(STATUS);
  wakeup(&channel);
  release(&completion);
}

// Our device is selected and idle whenever `channel` is free.
static void
start(uint command, uint block)
{
  acquiresleep(&channel);
  outb(DEVICE, OUR_DEVICE | (block >> 24 & 0xf));
  outb(SECTOR_COUNT, 1);
  for (int byte = 0; byte < 3; byte++)
    outb(LBA_LOW + byte, block >> 8 * byte);
  outb(COMMAND, command);
}

void
ide_read(uint block, void *to)
{
  start(READ_SECTORS, block);
  sleep_while_busy();
  expect(DATA_REQUEST);
  insw(DATA, to, BSIZE / 2);
  spin_while_busy();
  releasesleep(&channel);
}

// The disk asks for the data without an interrupt, and interrupts once it has stored it.
void
ide_write(uint block, const void *from)
{
  start(WRITE_SECTORS, block);
  spin_while_busy();
  expect(DATA_REQUEST);
  outsw(DATA, from, BSIZE / 2);
  sleep_while_busy();
  expect(0);
  releasesleep(&channel);
}
