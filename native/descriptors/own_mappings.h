// Remembers the memory that owned code has mapped for itself, such as the arena of an allocator that an addon brings.
#pragma once

#include <optional>

#include "heap/internal_vector.h"
#include "stacks/sites.h"

namespace mpatrol {

struct OwnMapping {
  Range range;
  Event event;
  SiteId site;
  uint32_t call;   // the serial of the call from JavaScript
  bool anonymous;  // otherwise its pages are a file's, which the kernel can take back, and none counts as resident
};

// All of these leave errno alone. Ranges are whole pages.

// `range` has just been mapped, whoever did it.
void noteMapped(Range range, bool anonymous, const Registers& caller);
// Call it before `range` is unmapped: afterwards, another thread may have been given it.
void noteUnmapping(Range range);
// For a mapping that is moved or resized, with the range that it has now.
void noteRemapped(const OwnMapping& mapping);

// It takes no lock, so a scan may call it while the world is stopped.
bool isInOwnMapping(Address address);
std::optional<OwnMapping> ownMappingAt(Address address);
bool anyOwnMapping();
// In ascending order.
void listOwnMappings(InternalVector<OwnMapping>& all);

// Of the anonymous own mappings that were made after `since`, as far as they lie in `range`.
size_t residentInOwnMappings(Range range, Event since = 0);

// Call it before the pages of `range` are unmapped or discarded.
void noteGivingBack(Range range, bool unmapped);
// When set, it is told of what finalizers give back.
extern std::atomic<void (*)(Range range, bool unmapped)> givingBackObserver;

void forOwnMappingLocks(LockAction action);

}  // namespace mpatrol
