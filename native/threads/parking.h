// A signal cuts a sleep, a poll or a long write short. So a thread that is about to wait in the kernel leaves its
// registers on its stack and parks: a scan then counts it as stopped without a signal, and holds it only if it wakes.
#pragma once

#include "heap/policy.h"
#include "platform/registers.h"
#include "threads/thread.h"

namespace mpatrol {

struct Parking {
  Registers caller;
  Address lowest;  // all that the thread holds lies above this, on its stack
};

void park(Thread& thread, Parking& parking);
void unpark(Thread& thread);

template <typename Wait>
__attribute__((noinline)) auto parkAround(Thread& thread, Wait wait) {
  __builtin_unwind_init();  // Saves every register that a call must preserve.
  Parking parking{MP_CALLER(), 0};
  park(thread, parking);
  const auto result = wait();
  unpark(thread);
  return result;
}

// `wait` is one call of libc's that neither allocates nor calls back.
template <typename Wait>
MP_INLINE auto whileParked(Wait wait) {
  Thread* thread = thisThreadOrNull;
  return thread == nullptr || !policy.scansForLeaks ? wait() : parkAround(*thread, wait);
}

}  // namespace mpatrol
