// Which call from Node freed a block that an earlier call made. Each costs a JavaScript stack, so only the first
// few of a test are kept.
#pragma once

#include "threads/thread.h"

namespace mpatrol {

constexpr int32_t kFreeingCallsPerTest = 32;
extern std::atomic<int32_t> freeingCallsLeft;

void keepFreeingCall(Thread& thread, const Block& block);

MP_INLINE void noteFreeingCall(Thread& thread, const Block& block) {
  const bool byLaterCall = thread.call.serial != 0 && thread.call.serial != block.call;
  if (byLaterCall && freeingCallsLeft.load(std::memory_order_relaxed) > 0) keepFreeingCall(thread, block);
}

// The call's serial, or 0.
uint32_t freeingCallOf(const Block& block);

}  // namespace mpatrol
