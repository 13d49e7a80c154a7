// Where the arguments of a variadic call lie, by the ELF conventions of x64 and arm64.
#pragma once

#include <cstdarg>

#include "platform/registers.h"

namespace mpatrol {

enum class Passed : uint8_t { Word, Double, LongDouble };

// The layout of a va_list. Unlike va_arg, it gives an argument's address.
struct ArgumentCursor {
  // A va_list may be an array, and then it is a pointer as a parameter.
  static ArgumentCursor of(va_list arguments) {
    va_list copy;
    va_copy(copy, arguments);
    const auto cursor = load<ArgumentCursor>(addressOf(&copy));
    va_end(copy);
    return cursor;
  }

  void copyTo(va_list& arguments) const { store(addressOf(&arguments), *this); }

#if defined(__x86_64__)
  static constexpr uint32_t kWordBytes = 6 * kWord;
  static constexpr uint32_t kVectorBytes = 8 * 16;

  // `saved` holds the registers for words, and then those for vectors.
  static ArgumentCursor atFirst(Address saved, Address stack) { return {0, kWordBytes, stack, saved}; }

  Address next(Passed passed) {
    if (passed == Passed::Word && word < kWordBytes) return saved + (word += kWord) - kWord;
    if (passed == Passed::Double && vector < kWordBytes + kVectorBytes) return saved + (vector += 16) - 16;
    return nextOnStack(passed);
  }

  uint32_t word;
  uint32_t vector;
  Address stack;
  Address saved;
#else
  static constexpr int32_t kWordBytes = 8 * kWord;
  static constexpr int32_t kVectorBytes = 8 * 16;

  static ArgumentCursor atFirst(Address saved, Address stack) {
    return {stack, saved + kWordBytes, saved + kWordBytes + kVectorBytes, -kWordBytes, -kVectorBytes};
  }

  Address next(Passed passed) {
    if (passed == Passed::Word && word < 0) return wordsEnd + static_cast<Address>(word += 8) - 8;
    if (passed != Passed::Word && vector < 0) return vectorsEnd + static_cast<Address>(vector += 16) - 16;
    return nextOnStack(passed);
  }

  Address stack;
  Address wordsEnd;
  Address vectorsEnd;
  int32_t word;
  int32_t vector;
#endif

  Address nextOnStack(Passed passed) {
    const size_t size = passed == Passed::LongDouble ? sizeof(long double) : kWord;
    stack = alignUp(stack, size) + size;
    return stack - size;
  }
};

static_assert(sizeof(ArgumentCursor) == sizeof(va_list));

// What a relay saves of a call, right below the caller's stack pointer.
struct RelayedCall {
  uint8_t registers[ArgumentCursor::kWordBytes + ArgumentCursor::kVectorBytes];
  Address result;  // for the caller, where the call is not passed on
  Address vectorCount;
  Address fp;
  Address pc;

  Registers caller() const { return {pc & kAddressMask, addressOf(this + 1), fp}; }
  ArgumentCursor arguments() const { return ArgumentCursor::atFirst(addressOf(registers), addressOf(this + 1)); }
};

}  // namespace mpatrol

// Exports the variadic function `name`, which C++ could not pass on with its arguments as they are. A body follows. It
// is given `call`, and returns the function to jump to, or else null with the call's result set. No frame of the core's
// is left under that function.
#define MP_RELAY(name)                                                                                       \
  extern "C" __attribute__((used, visibility("hidden"))) void* relayed_##name(::mpatrol::RelayedCall& call); \
  asm(".pushsection .text\n .globl " #name "\n .type " #name ", %function\n .p2align 4\n" #name              \
      ":\n .cfi_startproc\n" MP_ENTER_RELAY("relayed_" #name) ".cfi_endproc\n .size " #name ", . - " #name   \
                                                              "\n .popsection");                             \
  void* relayed_##name(::mpatrol::RelayedCall& call)

#if defined(__x86_64__)
#define MP_ENTER_RELAY(body) "endbr64\n leaq " body "(%rip), %r11\n jmp mp_relay\n"
#else
#define MP_ENTER_RELAY(body) "hint 34\n adrp x9, " body "\n add x9, x9, :lo12:" body "\n b mp_relay\n"
#endif
