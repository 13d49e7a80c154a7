// The steps that allocating, resizing and releasing share. An observer may take them too.
#pragma once

#include "allocator/allocator.h"
#include "heap/page_map.h"
#include "stacks/sites.h"

namespace mpatrol {

// Whose a new block is.
struct Attribution {
  Arena arena;
  Kind kind;
  uint16_t flags;
  Site* site;  // null unless owned

  bool counts() const { return (flags & (kOwned | kLoading)) == kOwned; }
};

Attribution attribute(Thread& thread, const Request& request);

// Whether the failure plan takes this allocation.
bool isDoomed(const Attribution& attribution, const Request& request);

// Returns a Busy block, filled but not yet counted; none when memory has run out.
Slot makeBlock(Thread& thread, const Attribution& attribution, const Request& request, size_t headroom);

// Records who made a Busy block, counts it, and makes it Live.
void* commitBlock(Thread& thread, Block& block, const Attribution& attribution);

bool staysInPlace(Slot slot, const Attribution& attribution, size_t size);
// The block must be Busy, and its slot must have the room.
void resizeInPlace(Slot slot, size_t size);
// The room to leave after a block that takes the place of `old`.
size_t headroomFor(const Block& old, size_t size);

// Returns the block that starts at `pointer`, Busy and verified. Anything else is reported, and gives none.
Slot claimForRelease(Thread& thread, void* pointer, const Request& request);

// Takes a Busy block out of the counts.
void uncountBlock(Thread& thread, const Block& block);

// Frees a Busy block that is no longer counted.
void retireBlock(Thread& thread, Slot slot, const Request& request);

// Runs the observer's version of a call, unless this call comes from it.
template <typename Call>
MP_INLINE bool observe(Thread& thread, Call&& call) {
  const Observer* current = observer.load(std::memory_order_acquire);
  if (MP_LIKELY(current == nullptr) || thread.observing || thread.coreAtWork) return false;
  thread.observing = true;
  call(*current);
  thread.observing = false;
  return true;
}

}  // namespace mpatrol
