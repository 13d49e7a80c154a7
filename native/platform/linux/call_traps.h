// Has the kernel hand some of libc's system calls back to the core, by a seccomp filter.
#pragma once

#include <csignal>

#include "platform/address.h"

namespace mpatrol {

struct TrappedCall {
  // What its second argument points to, where that holds further pointers. The third gives the length of an array.
  enum Holder : uint8_t { kNone, kParts, kMessage, kMessages };

  long number;
  Address arguments[6];
  Holder holder;

  // Returns the kernel's own answer, in which an error is negative.
  long perform() const;
};

// Traps the calls that are given an address in `Zone::Apart`, and all that have a holder. `handler` runs on the calling
// thread, with its signal mask, and returns the call's result. Returns null, or else the obstacle.
const char* trapCalls(long (*handler)(const TrappedCall& call));
bool trapsCalls();

// sigaction() of SIGSYS as the program sees it, once calls are trapped.
void setProgramTrapAction(const struct sigaction* action, struct sigaction* previous);

}  // namespace mpatrol
