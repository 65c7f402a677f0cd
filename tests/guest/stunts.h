// Instructions that a user program may not get away with, and the trap that each must raise.
#pragma once

#include "check.h"

enum { DIVIDE = 0, DEBUG = 1, BOUND = 5, OPCODE = 6, BAD_TASK = 10, PROTECTION = 13 };

// Each starts with eax holding SYS_getpid, and ecx and edx zero.
#define STUNTS(X)                                                                                  \
  X(halt, PROTECTION, "hlt")                                                                       \
  X(mask_interrupts, PROTECTION, "cli")                                                            \
  X(unmask_interrupts, PROTECTION, "sti")                                                          \
  X(read_port_0, PROTECTION, "inb %%dx, %%al")                                                     \
  X(read_the_keyboard, PROTECTION, "inb $0x64, %%al")                                              \
  X(write_port_0x80, PROTECTION, "outb %%al, $0x80")                                               \
  X(write_the_serial_port, PROTECTION, "mov $0x3F8, %%dx; outb %%al, %%dx")                        \
  X(read_the_last_port, PROTECTION, "dec %%dx; inb %%dx, %%al")                                    \
  X(raise_the_io_level, PROTECTION, "pushf; orl $0x3000, (%%esp); popf; inb $0x64, %%al")          \
  X(read_cr3, PROTECTION, "mov %%cr3, %%eax")                                                      \
  X(write_cr0, PROTECTION, "mov %%ecx, %%cr0")                                                     \
  X(write_dr7, PROTECTION, "mov %%ecx, %%dr7")                                                     \
  X(load_the_gdt, PROTECTION, "lgdt (%%esp)")                                                      \
  X(load_the_idt, PROTECTION, "lidt (%%esp)")                                                      \
  X(load_the_task, PROTECTION, "ltr %%ax")                                                         \
  X(flush_a_page, PROTECTION, "invlpg (%%esp)")                                                    \
  X(write_an_msr, PROTECTION, "wrmsr")                                                             \
  X(enter_quickly, PROTECTION, "sysenter")                                                         \
  X(load_kernel_data, PROTECTION, "mov $0x10, %%ax; mov %%ax, %%ds")                               \
  X(load_past_the_gdt, PROTECTION, "mov $0xFFFB, %%ax; mov %%ax, %%gs")                            \
  X(load_from_no_ldt, PROTECTION, "mov $7, %%ax; mov %%ax, %%fs")                                  \
  X(load_a_null_stack, PROTECTION, "mov %%cx, %%ss")                                               \
  X(jump_to_kernel_code, PROTECTION, "ljmp $8, $0x100000")                                         \
  X(return_to_kernel_code, PROTECTION, "pushf; push $8; push $0x100000; iret")                     \
  X(raise_a_breakpoint, PROTECTION, "int3")                                                        \
  X(raise_a_double_fault, PROTECTION, "int $8")                                                    \
  X(raise_a_page_fault, PROTECTION, "int $14")                                                     \
  X(raise_the_timer, PROTECTION, "int $32")                                                        \
  X(raise_the_disk, PROTECTION, "int $46")                                                         \
  X(raise_the_last_vector, PROTECTION, "int $255")                                                 \
  X(halt_with_no_stack, PROTECTION, "xor %%esp, %%esp; hlt")                                       \
  X(halt_with_no_segments, PROTECTION, "mov %%cx, %%ds; mov %%cx, %%es; mov %%cx, %%gs; hlt")      \
  X(return_to_no_task, BAD_TASK, "pushf; orl $0x4000, (%%esp); popf; iret")                        \
  X(divide_by_zero, DIVIDE, "div %%ecx")                                                           \
  X(leave_the_bounds, BOUND, "push $1; push $0; bound %%eax, (%%esp)")                             \
  X(no_such_instruction, OPCODE, "ud2")                                                            \
  X(single_step, DEBUG, "pushf; orl $0x100, (%%esp); popf; nop; nop")                              \
  X(step_into_a_call, DEBUG, "pushf; orl $0x100, (%%esp); popf; int $64; nop; nop")                \
  X(step_past_a_stack_load, DEBUG,                                                                 \
    "mov %%ss, %%cx; pushf; orl $0x100, (%%esp); popf; mov %%cx, %%ss; int $64; nop; nop")

// NOLINTBEGIN(bugprone-macro-parentheses): asm takes a bare string
#define DEFINE_STUNT(name, trap, code)                                                             \
  static void name(uint unused)                                                                    \
  {                                                                                                \
    uint eax = SYS_getpid, ecx = 0, edx = 0;                                                       \
    (void)unused;                                                                                  \
    __asm__ volatile(code : "+a"(eax), "+c"(ecx), "+d"(edx) : : "cc", "memory");                   \
  }
// NOLINTEND(bugprone-macro-parentheses)
STUNTS(DEFINE_STUNT)

#define LIST_STUNT(name, trap, code) {name, trap, #name},
static const struct stunt {
  void (*act)(uint unused);
  int trap;
  const char *name;
} stunts[] = {STUNTS(LIST_STUNT)};
