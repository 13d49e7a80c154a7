// A block of the C library's alloca dies when its function returns, which no hook sees.
#pragma once

#include "heap/page_map.h"

namespace mpatrol {

// It is set once there has been such a block.
inline std::atomic<void (*)(Slot slot)> scopeObserver;

// Frees the block if it is one of those and its time is over. It precedes each check of a range.
MP_INLINE void endScopeOf(Slot slot) {
  const auto observer = scopeObserver.load(std::memory_order_relaxed);
  if (MP_UNLIKELY(observer != nullptr)) observer(slot);
}

}  // namespace mpatrol
