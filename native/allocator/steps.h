// The steps that allocating, resizing and releasing share. Nothing outside this folder takes them.
#pragma once

#include <cerrno>

#include "allocator/observer.h"

namespace mpatrol {

// Returns a Busy block, filled but not yet counted; none when memory has run out.
Slot makeBlock(Thread& thread, const Attribution& attribution, const Request& request, size_t headroom);

// The same by the fast path, if the request suits that and nothing observes it. The block is to be committed with
// `kFastPath`.
Block* makeSmallBlock(Thread& thread, const Attribution& attribution, const Request& request);

// Records who made a Busy block, counts it, and makes it Live.
void* commitBlock(Thread& thread, Block& block, const Attribution& attribution);

// Returns the block that starts at `pointer`, Busy and verified. Anything else is reported, and gives none.
Slot claimBlock(Thread& thread, void* pointer, const Request& request, Observer* observer);

// Takes a Busy block out of the counts.
void uncountBlock(Thread& thread, const Block& block);

// Frees a Busy block that is no longer counted.
void freeBlock(Thread& thread, Slot slot, const Request& request, Observer* observer);

// Ends an allocation or a resize.
MP_INLINE void* conclude(Observer* observer, Outcome outcome, void* result = nullptr) {
  if (observer != nullptr) observer->end(outcome, result);
  if (outcome == Outcome::TooLarge || outcome == Outcome::NoMemory) errno = ENOMEM;
  return result;
}

}  // namespace mpatrol
