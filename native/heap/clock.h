#pragma once

#include "heap/block.h"

namespace mpatrol {

// Allocations only read the clock and snapshots advance it, so threads never contend for it.
inline std::atomic<Event> eventClock{1};

inline Event now() { return eventClock.load(std::memory_order_relaxed); }

// Whatever is made from here on has a later event than the one returned.
inline Event takeSnapshot() { return eventClock.fetch_add(1); }

}  // namespace mpatrol
