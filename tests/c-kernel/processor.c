// In an adopted tree, floating-point state is each process's own, and virtual-8086 mode is fatal.
#include "../guest/check.h"

enum { FRESH = 0x37F, SINGLE_PRECISION = 0x7F };

static int
control_word(void)
{
  ushort word;
  __asm__ volatile("fnstcw %0" : "=m"(word));
  return word;
}

// Leaves a number in a register while other processes do the same.
static void
keep_a_number(int number)
{
  int kept;
  __asm__ volatile("fildl %0" : : "m"(number));
  sleep(2);
  __asm__ volatile("fistpl %0" : "=m"(kept));
  EQUAL(kept, number);
}

// The code at `address` is an invalid instruction, ud2.
static void
enter_virtual_8086(uint address)
{
  __asm__ volatile(
      ".rept 5; pushl $0; .endr; pushl $0x6000; pushl $0x20202; pushl $0; pushl %0; iret"
      :
      : "r"(address));
}

int
main(int argc, char **argv)
{
  static const ushort single = SINGLE_PRECISION;
  static const uchar invalid[] = {0x0F, 0x0B};
  char *again[] = {argv[0], "again", 0};
  struct crew crew;

  EQUAL(control_word(), FRESH);
  if (argc > 1)
    finish();
  __asm__ volatile("fldcw %0" : : "m"(single));
  crew_open(&crew);
  for (int number = 1; number <= 4; number++) {
    if (crew_fork(&crew) == 0) {
      EQUAL(control_word(), SINGLE_PRECISION);
      keep_a_number(number);
      exec(again[0], again);
    }
  }
  crew_join(&crew);
  die_in_child(enter_virtual_8086, (uint)invalid);
  pass();
}
