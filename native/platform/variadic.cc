// The part that all relays share. It lays out a RelayedCall, and calls the body that it is given in a spare register.
#include "platform/variadic.h"

#define MP_BEGIN                                                                                                    \
  ".pushsection .text\n .globl mp_relay\n .hidden mp_relay\n .type mp_relay, %function\n .p2align 4\n mp_relay:\n " \
  ".cfi_startproc"
#define MP_END ".cfi_endproc\n .size mp_relay, . - mp_relay\n .popsection"

#if defined(__x86_64__)

static_assert(sizeof(mpatrol::RelayedCall) == 208);

asm(MP_BEGIN R"(
  pushq %rbp
  .cfi_def_cfa_offset 16
  .cfi_offset %rbp, -16
  subq $192, %rsp
  .cfi_def_cfa_offset 208
  movq %rdi, 0(%rsp)
  movq %rsi, 8(%rsp)
  movq %rdx, 16(%rsp)
  movq %rcx, 24(%rsp)
  movq %r8, 32(%rsp)
  movq %r9, 40(%rsp)
  .irp n, 0, 1, 2, 3, 4, 5, 6, 7
  movups %xmm\n, 48+16*\n(%rsp)
  .endr
  movq %rax, 184(%rsp)
  movq %rsp, %rdi
  call *%r11
  movq %rax, %r11
  movq 0(%rsp), %rdi
  movq 8(%rsp), %rsi
  movq 16(%rsp), %rdx
  movq 24(%rsp), %rcx
  movq 32(%rsp), %r8
  movq 40(%rsp), %r9
  .irp n, 0, 1, 2, 3, 4, 5, 6, 7
  movups 48+16*\n(%rsp), %xmm\n
  .endr
  movq 176(%rsp), %r10
  movq 184(%rsp), %rax
  addq $200, %rsp
  .cfi_def_cfa_offset 8
  .cfi_restore %rbp
  testq %r11, %r11
  jz 1f
  jmp *%r11
1:
  movq %r10, %rax
  ret
)" MP_END);

#else

static_assert(sizeof(mpatrol::RelayedCall) == 224);

asm(MP_BEGIN R"(
  sub sp, sp, #224
  .cfi_def_cfa_offset 224
  stp x29, x30, [sp, #208]
  .cfi_offset x29, -16
  .cfi_offset x30, -8
  stp x0, x1, [sp, #0]
  stp x2, x3, [sp, #16]
  stp x4, x5, [sp, #32]
  stp x6, x7, [sp, #48]
  stp q0, q1, [sp, #64]
  stp q2, q3, [sp, #96]
  stp q4, q5, [sp, #128]
  stp q6, q7, [sp, #160]
  mov x0, sp
  blr x9
  mov x16, x0
  ldp x0, x1, [sp, #0]
  ldp x2, x3, [sp, #16]
  ldp x4, x5, [sp, #32]
  ldp x6, x7, [sp, #48]
  ldp q0, q1, [sp, #64]
  ldp q2, q3, [sp, #96]
  ldp q4, q5, [sp, #128]
  ldp q6, q7, [sp, #160]
  ldr x9, [sp, #192]
  ldp x29, x30, [sp, #208]
  add sp, sp, #224
  .cfi_def_cfa_offset 0
  .cfi_restore x29
  .cfi_restore x30
  cbz x16, 1f
  br x16
1:
  mov x0, x9
  ret
)" MP_END);

#endif
