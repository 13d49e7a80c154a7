// Finds the site of a stack that has been traced before, for a fraction of what the trace has cost.
#pragma once

#include "stacks/code.h"
#include "threads/thread.h"

namespace mpatrol {

// The trace must depend on nothing but return addresses. `epoch` is the `codeEpoch` from before it was taken.
void learnStack(Thread& thread, const Registers& caller, SiteId site, uint32_t epoch);

SiteId lookUpStack(Thread& thread, const Registers& caller);

// The site that `traceSite` has found for the very same stack, or 0. Its call is owned, and no loader is behind it.
MP_INLINE SiteId knownSite(Thread& thread, const Registers& caller) {
  if (MP_UNLIKELY(modulesStale.load(std::memory_order_relaxed))) return 0;
  const RecentWalk& walk = thread.walks.entryOf(caller);
  const bool repeated = walk.isRepeatedBy(caller, codeEpoch.load(std::memory_order_relaxed));
  return MP_LIKELY(repeated) ? walk.site : lookUpStack(thread, caller);
}

}  // namespace mpatrol
