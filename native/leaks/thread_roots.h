// Which parts of the threads' stacks and registers hold live values.
#pragma once

#include "heap/internal_vector.h"
#include "threads/stopped_world.h"

namespace mpatrol {

struct ThreadRoots {
  ScratchVector<Range> roots;
  ScratchVector<Range> holes;     // dead stack, which no other root may bring back in
  ScratchVector<ThreadId> alive;  // in ascending order

  // For a block with the flag kForeign.
  bool diedWithItsThread(const Block& block) const;
};

void findThreadRoots(Thread& self, const StoppedWorld& world, ThreadRoots& found);

}  // namespace mpatrol
