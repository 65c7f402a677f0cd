// The memory map that rustvm is compiled for. The kernel gives it in rustvm_config.h, or failing
// that in param.h:
//
//   USERTOP   where user space ends
//   PHYSTOP   how much RAM there is, at most
//   KERNBASE  where the kernel sees physical address 0; 0 if left out
//   MAXARG    entries in exec's argv, its closing null included; 32 if left out
//   USER_STACK_SIZE  the bytes of stack that exec gives a program; 16 KiB if left out
#pragma once

#ifndef __has_include
#include "param.h"
#elif __has_include("rustvm_config.h")
#include "rustvm_config.h"
#else
#include "param.h"
#endif

enum rustvm_memory_map {
  RUSTVM_USER_TOP = USERTOP,
  RUSTVM_PHYS_TOP = PHYSTOP,
#ifdef KERNBASE
  RUSTVM_KERNEL_BASE = KERNBASE,
#else
  RUSTVM_KERNEL_BASE = 0,
#endif
#ifdef MAXARG
  RUSTVM_MAX_ARGS = MAXARG,
#else
  RUSTVM_MAX_ARGS = 32,
#endif
#ifdef USER_STACK_SIZE
  RUSTVM_STACK_SIZE = USER_STACK_SIZE,
#else
  RUSTVM_STACK_SIZE = 4 * 4096,
#endif
};

#ifdef __cplusplus
#define RUSTVM_REQUIRE static_assert
#else
#define RUSTVM_REQUIRE _Static_assert
#endif

RUSTVM_REQUIRE((RUSTVM_USER_TOP | RUSTVM_PHYS_TOP | RUSTVM_KERNEL_BASE) % 4096 == 0,
               "USERTOP, PHYSTOP and KERNBASE must be multiples of 4096");
RUSTVM_REQUIRE(RUSTVM_USER_TOP >= 0x10000, "USERTOP must be at least 0x10000");
RUSTVM_REQUIRE((RUSTVM_USER_TOP - 1) % 0x400000 >= 4 * 4096,
               "USERTOP must be a multiple of 4 MiB, or more than 16 KiB past one");
RUSTVM_REQUIRE(RUSTVM_USER_TOP <= RUSTVM_KERNEL_BASE + 0x100000ULL,
               "USERTOP must be at most KERNBASE + 0x100000, where the kernel is loaded");
RUSTVM_REQUIRE(RUSTVM_PHYS_TOP >= 0x200000, "PHYSTOP must be at least 0x200000");
RUSTVM_REQUIRE(0ULL + RUSTVM_KERNEL_BASE + PHYSTOP <= 0xFA000000,
               "KERNBASE + PHYSTOP must be at most 0xFA000000: stacks and devices lie above");
RUSTVM_REQUIRE(RUSTVM_MAX_ARGS >= 2 && RUSTVM_MAX_ARGS <= 256,
               "MAXARG must be from 2 to 256, so that argv fits on the kernel stack");
RUSTVM_REQUIRE(RUSTVM_STACK_SIZE % 4096 == 0 && RUSTVM_STACK_SIZE >= 4096 &&
                   RUSTVM_STACK_SIZE <= RUSTVM_USER_TOP / 2U,
               "USER_STACK_SIZE must be a multiple of 4096, from that to half of USERTOP");
