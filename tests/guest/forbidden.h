// Instructions that a user program may not get away with, and the trap that each must raise.
#pragma once

#include "check.h"

// Some versions of QEMU let through an instruction that a processor refuses with T_GPFLT. The act
// must then end in the trap that this is added to.
enum { OR_REFUSED = 0x100 };

// Enters virtual-8086 mode, which QEMU 7.2 allows, and runs some code there. The flags are a string
// of four hexadecimal digits: 0200 is interrupts on, and 3000 is the I/O level that permits cli and
// int.
#define VIRTUAL_8086(flags, code)                                                                  \
  ".rept 6; push $0; .endr; push $0x2" flags "; push $0; push $1f; iret;"                          \
  "1: .code16;" code "; jmp .; .code32"

// Each starts with eax holding SYS_getpid, and ecx and edx zero.
#define FORBIDDEN_ACTS(X)                                                                          \
  X(halt, T_GPFLT, "hlt")                                                                          \
  X(mask_interrupts, T_GPFLT, "cli")                                                               \
  X(unmask_interrupts, T_GPFLT, "sti")                                                             \
  X(read_port_0, T_GPFLT, "inb %%dx, %%al")                                                        \
  X(read_the_keyboard, T_GPFLT, "inb $0x64, %%al")                                                 \
  X(write_port_0x80, T_GPFLT, "outb %%al, $0x80")                                                  \
  X(write_the_serial_port, T_GPFLT, "mov $0x3F8, %%dx; outb %%al, %%dx")                           \
  X(read_the_last_port, T_GPFLT, "dec %%dx; inb %%dx, %%al")                                       \
  X(raise_the_io_level, T_GPFLT, "pushf; orl $0x3000, (%%esp); popf; inb $0x64, %%al")             \
  X(read_cr3, T_GPFLT, "mov %%cr3, %%eax")                                                         \
  X(write_cr0, T_GPFLT, "mov %%ecx, %%cr0")                                                        \
  X(write_dr7, T_GPFLT, "mov %%ecx, %%dr7")                                                        \
  X(load_the_gdt, T_GPFLT, "lgdt (%%esp)")                                                         \
  X(load_the_idt, T_GPFLT, "lidt (%%esp)")                                                         \
  X(load_the_task, T_GPFLT, "ltr %%ax")                                                            \
  X(flush_a_page, T_GPFLT, "invlpg (%%esp)")                                                       \
  X(write_an_msr, T_GPFLT, "wrmsr")                                                                \
  X(enter_quickly, T_GPFLT, "sysenter")                                                            \
  X(load_kernel_data, T_GPFLT, "mov $0x10, %%ax; mov %%ax, %%ds")                                  \
  X(load_past_the_gdt, T_GPFLT, "mov $0xFFFB, %%ax; mov %%ax, %%gs")                               \
  X(load_from_no_ldt, T_GPFLT, "mov $7, %%ax; mov %%ax, %%fs")                                     \
  X(load_a_null_stack, T_GPFLT, "mov %%cx, %%ss")                                                  \
  X(jump_to_kernel_code, T_GPFLT, "ljmp $8, $0x1000")                                              \
  X(return_to_kernel_code, T_GPFLT, "pushf; push $8; push $0x1000; iret")                          \
  X(raise_a_breakpoint, T_GPFLT, "int3")                                                           \
  X(raise_a_double_fault, T_GPFLT, "int $8")                                                       \
  X(raise_a_page_fault, T_GPFLT, "int $14")                                                        \
  X(raise_the_timer, T_GPFLT, "int $32")                                                           \
  X(raise_the_disk, T_GPFLT, "int $46")                                                            \
  X(raise_the_last_vector, T_GPFLT, "int $255")                                                    \
  X(halt_with_no_stack, T_GPFLT, "xor %%esp, %%esp; hlt")                                          \
  X(halt_with_no_segments, T_GPFLT, "mov %%cx, %%ds; mov %%cx, %%es; mov %%cx, %%gs; hlt")         \
  X(return_to_no_task, T_TSS, "pushf; orl $0x4000, (%%esp); popf; iret")                           \
  X(divide_by_zero, T_DIVIDE, "div %%ecx")                                                         \
  X(leave_the_bounds, T_BOUND, "push $1; push $0; bound %%eax, (%%esp)")                           \
  X(no_such_instruction, T_ILLOP, "ud2")                                                           \
  X(raise_an_overflow, T_GPFLT, "mov $0x7F, %%cl; inc %%cl; into")                                 \
  X(raise_an_nmi, T_GPFLT, "int $2")                                                               \
  X(switch_the_fpu_on, T_GPFLT, "clts")                                                            \
  X(write_the_status_word, T_GPFLT, "lmsw %%cx")                                                   \
  X(write_cr4, T_GPFLT, "mov %%ecx, %%cr4")                                                        \
  X(load_an_ldt, T_GPFLT, "lldt %%cx")                                                             \
  X(read_an_msr, T_GPFLT, "rdmsr")                                                                 \
  X(drop_the_caches, T_ILLOP | OR_REFUSED, "invd; ud2")                                            \
  X(leave_quickly, T_GPFLT, "sysexit")                                                             \
  X(call_the_main_task, T_GPFLT, "lcall $0x30, $0")                                                \
  X(jump_to_the_double_fault_task, T_GPFLT, "ljmp $0x38, $0")                                      \
  X(load_the_per_cpu_segment, T_GPFLT, "mov $0x1B, %%ax; mov %%ax, %%gs")                          \
  X(enter_as_64_bit_code_would, T_ILLOP, "syscall")                                                \
  X(leave_management_mode, T_ILLOP, "rsm")                                                         \
  X(write_an_sse_register, T_ILLOP, "movd %%eax, %%xmm0")                                          \
  X(read_an_sse_register, T_ILLOP, "movups %%xmm0, -16(%%esp)")                                    \
  X(set_the_sse_control, T_ILLOP, "push $0x1F80; ldmxcsr (%%esp)")                                 \
  X(read_the_avx_control, T_ILLOP, "xgetbv")                                                       \
  X(divide_by_zero_unmasked, T_FPERR,                                                              \
    "fninit; push $0x37B; fldcw (%%esp); fld1; fldz; fdivrp; fwait")                               \
  X(v86_bad_instruction, T_ILLOP | OR_REFUSED, VIRTUAL_8086("0000", "ud2"))                        \
  X(v86_floating_point, T_ILLOP | OR_REFUSED, "fninit;" VIRTUAL_8086("0000", "fld1; ud2"))         \
  X(v86_single_step, T_DEBUG | OR_REFUSED, VIRTUAL_8086("0100", "nop"))                            \
  X(v86_system_call, T_SYSCALL | OR_REFUSED, VIRTUAL_8086("3000", "int $64"))                      \
  X(v86_read_a_port, T_GPFLT, VIRTUAL_8086("3000", "inb $0x64, %%al"))                             \
  X(v86_halt, T_GPFLT, VIRTUAL_8086("3000", "hlt"))                                                \
  X(v86_spin_with_interrupts_off, T_NMI | OR_REFUSED, VIRTUAL_8086("0000", "nop"))                 \
  X(single_step, T_DEBUG, "pushf; orl $0x100, (%%esp); popf; nop; nop")                            \
  X(step_into_a_call, T_DEBUG, "pushf; orl $0x100, (%%esp); popf; int $64; nop; nop")              \
  X(step_past_a_stack_load, T_DEBUG,                                                               \
    "mov %%ss, %%cx; pushf; orl $0x100, (%%esp); popf; mov %%cx, %%ss; int $64; nop; nop")

// NOLINTBEGIN(bugprone-macro-parentheses): asm takes a bare string
#define DEFINE_ACT(name, trap, code)                                                               \
  static void name(uint unused)                                                                    \
  {                                                                                                \
    uint eax = SYS_getpid, ecx = 0, edx = 0;                                                       \
    (void)unused;                                                                                  \
    __asm__ volatile(code : "+a"(eax), "+c"(ecx), "+d"(edx) : : "cc", "memory");                   \
  }
// NOLINTEND(bugprone-macro-parentheses)
FORBIDDEN_ACTS(DEFINE_ACT)

#define LIST_ACT(name, trap, code) {name, trap, #name},
static const struct forbidden_act {
  void (*act)(uint unused);
  int trap;
  const char *name;
} forbidden_acts[] = {FORBIDDEN_ACTS(LIST_ACT)};
