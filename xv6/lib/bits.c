// What gcc calls for the built-in functions that count bits, where the processor has no instruction
// for the job. As in divide.c, these stand in for libgcc.

typedef unsigned long long wide;

__attribute__((weak)) int
__popcountdi2(wide value)
{
  int ones = 0;
  for (; value != 0; value &= value - 1)
    ones++;
  return ones;
}

__attribute__((weak)) int
__popcountsi2(unsigned int value)
{
  return __popcountdi2(value);
}

// The zeros below the lowest one.
__attribute__((weak)) int
__ctzdi2(wide value)
{
  return __popcountdi2(~value & (value - 1));
}

// The place of the lowest one, counted from 1.
__attribute__((weak)) int
__ffsdi2(wide value)
{
  return value == 0 ? 0 : __ctzdi2(value) + 1;
}

// How many bits after the sign bit are the same as it.
__attribute__((weak)) int
__clrsbdi2(long long value)
{
  int same = 63;
  for (; value != 0 && value != -1; value >>= 1)
    same--;
  return same;
}

__attribute__((weak)) int
__clrsbsi2(int value)
{
  return __clrsbdi2(value) - 32;
}
