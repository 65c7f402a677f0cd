// Random numbers, which several threads may draw.
#pragma once

#include "../check.h"

static uint random_state;

// A counter, scrambled. Any state is a good seed.
static uint
random_word(void)
{
  uint word = __sync_add_and_fetch(&random_state, 0x9E3779B9);
  word = (word ^ word >> 16) * 0x85EBCA6B;
  word = (word ^ word >> 13) * 0xC2B2AE35;
  return word ^ word >> 16;
}

static int
below(int limit)
{
  return (int)(random_word() % (uint)limit);
}

static int
one_in(int chances)
{
  return below(chances) == 0;
}

#define ANY_OF(array) ((array)[below(COUNT(array))])
