// Everything that differs between x64 and arm64.
#pragma once

#include <ucontext.h>

#include <cerrno>

#include "platform/address.h"

namespace mpatrol {

// As much of a frame as unwinding needs.
struct Registers {
  Address pc;
  Address sp;
  Address fp;
};

// The frame that called the function in which this is written.
#define MP_CALLER()                                                                                  \
  (::mpatrol::Registers{::mpatrol::addressOf(__builtin_return_address(0)) & ::mpatrol::kAddressMask, \
                        ::mpatrol::addressOf(__builtin_dwarf_cfa()),                                 \
                        ::mpatrol::load<::mpatrol::Address>(::mpatrol::addressOf(__builtin_frame_address(0)))})

#if defined(__x86_64__)

constexpr unsigned kDwarfSp = 7;
constexpr unsigned kDwarfFp = 6;
// Leaf functions may keep data this far below the stack pointer.
constexpr size_t kRedZone = 128;
// From a signal's context to the end of the widest vector registers saved with it.
constexpr size_t kSignalFrameBytes = 3 * kKiB;

inline Registers registersOf(const ucontext_t& context) {
  const greg_t* saved = context.uc_mcontext.gregs;
  return {static_cast<Address>(saved[REG_RIP]), static_cast<Address>(saved[REG_RSP]),
          static_cast<Address>(saved[REG_RBP])};
}

// The return address of a function that has not yet touched its stack.
inline Address linkOf(const ucontext_t& context) { return load<Address>(registersOf(context).sp); }
constexpr size_t kLinkBytesOnStack = sizeof(Address);

inline bool faultWasWrite(const ucontext_t& context) { return (context.uc_mcontext.gregs[REG_ERR] & 2) != 0; }

inline Range generalRegisters(const ucontext_t& context) {
  return {addressOf(&context.uc_mcontext.gregs[REG_R8]), addressOf(&context.uc_mcontext.gregs[REG_RSP])};
}

// Makes a system call that a signal has cut short start again.
inline void restartSystemCall(ucontext_t& context, long number, Address /*firstArgument*/) {
  greg_t* saved = context.uc_mcontext.gregs;
  if (saved[REG_RAX] != -EINTR) return;
  saved[REG_RAX] = number;
  saved[REG_RIP] -= 2;
}

#elif defined(__aarch64__)

constexpr unsigned kDwarfSp = 31;
constexpr unsigned kDwarfFp = 29;
constexpr size_t kRedZone = 0;
constexpr size_t kSignalFrameBytes = sizeof(ucontext_t);

inline Registers registersOf(const ucontext_t& context) {
  return {context.uc_mcontext.pc, context.uc_mcontext.sp, context.uc_mcontext.regs[kDwarfFp]};
}

inline Address linkOf(const ucontext_t& context) { return context.uc_mcontext.regs[30] & kAddressMask; }
constexpr size_t kLinkBytesOnStack = 0;

// Decodes the instruction, because emulators do not pass on the fault's syndrome.
inline bool faultWasWrite(const ucontext_t& context) {
  const auto instruction = load<uint32_t>(context.uc_mcontext.pc);
  const auto bit = [instruction](unsigned index) { return (instruction >> index & 1) != 0; };
  if ((instruction & 0xffffffe0) == 0xd50b7420) return true;   // dc zva
  if ((instruction & 0xfe000000) == 0xe4000000) return true;   // SVE store
  if ((instruction & 0x0a000000) != 0x08000000) return false;  // neither load nor store
  if ((instruction & 0x3b000000) == 0x18000000) return false;  // load of a literal
  if ((instruction & 0x3f200c00) == 0x38200000) return true;   // atomic update
  const bool singleInteger = (instruction & 0x3c000000) == 0x38000000;
  return !bit(22) && !(singleInteger && bit(23));
}

inline Range generalRegisters(const ucontext_t& context) {
  return {addressOf(&context.uc_mcontext.regs[0]), addressOf(&context.uc_mcontext.sp)};
}

inline void restartSystemCall(ucontext_t& context, long /*number*/, Address firstArgument) {
  if (static_cast<long>(context.uc_mcontext.regs[0]) != -EINTR) return;
  context.uc_mcontext.regs[0] = firstArgument;
  context.uc_mcontext.pc -= 4;
}

#else
#error "The core supports x64 and arm64 only."
#endif

}  // namespace mpatrol
