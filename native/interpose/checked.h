// How a checked mem* or str* function is defined.
#pragma once

#include "checks/ranges.h"
#include "platform/next.h"

// Exports a function as `name`, whatever libc's headers declare under that name. A body follows.
#define MP_INTERPOSE(result, name, ...)                                    \
  MP_EXPORT result interposed_##name(__VA_ARGS__) noexcept __asm__(#name); \
  MP_EXPORT result interposed_##name(__VA_ARGS__) noexcept

// Exports an interposed function under a second name: one that libc's headers, old or new, turn a call into.
#define MP_ALIAS(other, name) \
  MP_EXPORT decltype(interposed_##name) alias_##other __asm__(#other) __attribute__((alias(#name)));

// True for a call that needs no check, in the function where it is written.
#define MP_UNCHECKED() MP_LIKELY(!::mpatrol::mayBeOwned(::mpatrol::addressOf(__builtin_return_address(0))))

// False for those, and for the core's own calls.
#define MP_BY_PROGRAM() ::mpatrol::mayBeProgramsCall(::mpatrol::addressOf(__builtin_return_address(0)))

// For a function that Node calls often. Node's calls go to libc's `next` before a frame is made. The others
// reach the body by a tail call, so that it finds the same caller.
#define MP_INTERPOSE_HOT(result, name, next, arguments, ...)                              \
  __attribute__((noinline)) static result checked_##name(__VA_ARGS__) noexcept;           \
  MP_INTERPOSE(result, name, __VA_ARGS__) {                                               \
    auto* const own = reinterpret_cast<result (*)(__VA_ARGS__)>(symbol_##next.current()); \
    if (MP_UNCHECKED() && MP_LIKELY(own != nullptr)) return own arguments;                \
    return checked_##name arguments;                                                      \
  }                                                                                       \
  static result checked_##name(__VA_ARGS__) noexcept

// Takes the parentheses off a list that was passed to a macro as one argument.
#define MP_UNWRAP(...) __VA_ARGS__

#define MP_MEMORY_OPERATION(name) ::mpatrol::Operation(name, ::mpatrol::MisuseCode::RNGOVF, MP_CALLER())
#define MP_STRING_OPERATION(name) ::mpatrol::Operation(name, ::mpatrol::MisuseCode::STROVF, MP_CALLER())

namespace mpatrol {

// libc's own functions, with no check.
void* rawMove(void* target, const void* source, size_t size);
void* rawSet(void* target, int byte, size_t size);

// A count that is too large for that stays too large for any target.
template <typename Item>
constexpr size_t bytesOf(size_t count) {
  return count > SIZE_MAX / sizeof(Item) ? SIZE_MAX : count * sizeof(Item);
}

}  // namespace mpatrol
