// Each distinct stack is stored once, and known by its number.
#pragma once

#include "stacks/code.h"
#include "stacks/trace.h"

namespace mpatrol {

constexpr size_t kMeters = 4;

struct Site {
  Site* nextInBucket;
  uint64_t hash;
  SiteId id;
  uint32_t generation;  // of the modules that its frames refer to
  uint32_t depth;
  std::atomic<uint32_t> sampledIn;  // the round of sampling that `samples` counts
  std::atomic<uint32_t> samples;

  Tally tallies[kMeters];  // guarded by the meters' lock

  // Addresses inside instructions, innermost first.
  const Address* frames() const { return reinterpret_cast<const Address*>(this + 1); }
};

// Site 0 is the empty stack. Past `kFullSites`, a new stack is cut to its innermost frames.
constexpr size_t kFullSites = 200'000;

Site& intern(const Trace& trace);
// Takes the stack behind a call, and returns its site if the call is owned.
Site* traceSite(Thread& thread, const Registers& caller, Trace& trace);

// The site that `traceSite` has lately found for the very same stack, if it has. Its call is owned, and no loader is
// behind it.
MP_INLINE Site* recentSite(Thread& thread, const Registers& caller) {
  const RecentWalk& walk = thread.walks.entryOf(caller);
  const bool repeated = walk.isRepeatedBy(caller, codeEpoch.load(std::memory_order_relaxed));
  return repeated && !modulesStale.load(std::memory_order_relaxed) ? walk.site : nullptr;
}

// For a hook that may be called often. 0 unless the call is owned.
SiteId ownedSiteOf(Thread& thread, const Registers& caller);

Site& siteOf(SiteId id);
// For a report on an owned call that has long returned.
Trace traceOf(SiteId id);
size_t siteCount();

void forSiteLocks(LockAction action);

}  // namespace mpatrol
