// 64-bit division, which a 32-bit compiler leaves to these functions. They are usually in libgcc,
// but few hosts have a 32-bit one. Each is weak, so that code which brings its own still links.

typedef unsigned long long wide;
typedef long long signed_wide;

// The processor divides 64 bits by 32 if the quotient fits in 32. Division by zero traps, as usual.
static wide
divide_by_word(wide dividend, unsigned int divisor, wide *remainder)
{
  unsigned int high = dividend >> 32, low = dividend, rest = high % divisor;
  __asm__("divl %2" : "+a"(low), "+d"(rest) : "r"(divisor) : "cc");
  *remainder = rest;
  return (wide)(high / divisor) << 32 | low;
}

// Long division in binary. The divisor has more than 32 bits, so the quotient has no more.
static wide
divide_by_wide(wide dividend, wide divisor, wide *remainder)
{
  unsigned int quotient = 0;
  for (int place = __builtin_clz(divisor >> 32); place >= 0; place--) {
    if (dividend >= divisor << place) {
      dividend -= divisor << place;
      quotient |= 1U << place;
    }
  }
  *remainder = dividend;
  return quotient;
}

__attribute__((weak)) wide
__udivmoddi4(wide dividend, wide divisor, wide *remainder)
{
  wide unwanted;
  remainder = remainder ? remainder : &unwanted;
  return divisor >> 32 ? divide_by_wide(dividend, divisor, remainder)
                       : divide_by_word(dividend, divisor, remainder);
}

static wide
negated_if(int condition, wide value)
{
  return condition ? -value : value;
}

// The quotient is rounded toward zero, so the remainder has the dividend's sign.
__attribute__((weak)) signed_wide
__divmoddi4(signed_wide dividend, signed_wide divisor, signed_wide *remainder)
{
  wide rest, quotient = __udivmoddi4(negated_if(dividend < 0, dividend),
                                     negated_if(divisor < 0, divisor), &rest);
  if (remainder)
    *remainder = (signed_wide)negated_if(dividend < 0, rest);
  return (signed_wide)negated_if((dividend < 0) != (divisor < 0), quotient);
}

__attribute__((weak)) wide
__udivdi3(wide dividend, wide divisor)
{
  return __udivmoddi4(dividend, divisor, 0);
}

__attribute__((weak)) signed_wide
__divdi3(signed_wide dividend, signed_wide divisor)
{
  return __divmoddi4(dividend, divisor, 0);
}

__attribute__((weak)) wide
__umoddi3(wide dividend, wide divisor)
{
  wide remainder;
  __udivmoddi4(dividend, divisor, &remainder);
  return remainder;
}

__attribute__((weak)) signed_wide
__moddi3(signed_wide dividend, signed_wide divisor)
{
  signed_wide remainder;
  __divmoddi4(dividend, divisor, &remainder);
  return remainder;
}
