// What differs between x64 and arm64 on any system.
#pragma once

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
// What a call itself pushes.
constexpr size_t kLinkBytesOnStack = sizeof(Address);
// Whether a program can have itself stopped after one instruction.
constexpr bool kCanStep = true;
// Assembly of up to 16 bytes that may be called through a pointer, and jumps on with a number as the fifth argument.
#define MP_THUNK(number, target) "endbr64\n movl $" number ", %r8d\n jmp " target "\n"

#elif defined(__aarch64__)

constexpr unsigned kDwarfSp = 31;
constexpr unsigned kDwarfFp = 29;
constexpr size_t kRedZone = 0;
constexpr size_t kLinkBytesOnStack = 0;
constexpr bool kCanStep = false;
#define MP_THUNK(number, target) "hint 34\n mov w4, #" number "\n b " target "\n"

#else
#error "The core supports x64 and arm64 only."
#endif

}  // namespace mpatrol
