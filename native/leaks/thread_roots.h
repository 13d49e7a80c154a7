// Which parts of the threads' stacks and registers hold live values.
#pragma once

#include "leaks/stopped_world.h"

namespace mpatrol {

struct ThreadRoots {
  ScratchVector<Range> roots;
  ScratchVector<Range> holes;  // dead stack, which no other root may bring back in
  ScratchVector<pid_t> alive;  // in ascending order

  // For a block with the flag kForeign.
  bool diedWithItsThread(const Block& block) const;
};

void findThreadRoots(Thread& self, const StoppedWorld& world, ThreadRoots& found);

}  // namespace mpatrol
