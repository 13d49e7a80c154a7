#pragma once

#include "threads/thread.h"

namespace mpatrol {

extern std::atomic<bool> configured;

// Reads the environment. It runs inside the process's first allocation, while there is one thread, and must not
// allocate.
void configure();

// The last step of `configure`, in a binary that has the C library.
__attribute__((weak)) void configureLibrary();

MP_INLINE Thread& startedThread() {
  if (MP_UNLIKELY(!configured.load(std::memory_order_relaxed))) configure();
  return thisThread();
}

// False where the core was loaded after libc, as the dependency of an addon, and so serves nobody's malloc().
bool isProcessAllocator();

}  // namespace mpatrol
