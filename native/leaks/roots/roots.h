// A root is a function that shows the marker where pointers are.
#pragma once

#include "leaks/marker.h"
#include "threads/stopped_world.h"

namespace mpatrol {

// Which parts of the threads' stacks and registers hold live values.
struct ThreadRoots {
  ScratchVector<Range> roots;
  ScratchVector<Range> holes;     // dead stack, which no other root may bring back in
  ScratchVector<ThreadId> alive;  // in ascending order

  // For a block with the flag kForeign.
  bool diedWithItsThread(const Block& block) const;
};

void findThreadRoots(Thread& self, const StoppedWorld& world, ThreadRoots& found);

struct Scan {
  const InternalVector<Candidate>& candidates;
  const InternalVector<Mapping>& mappings;
  const ThreadRoots& threads;
  Residency& residency;
  Marker& marker;
};

#define MP_ROOT(add, first, last) void add(const Scan& scan);
#include "leaks/roots/roots.inc"

}  // namespace mpatrol
