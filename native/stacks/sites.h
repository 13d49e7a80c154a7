// Each distinct stack is stored once, and known by its number.
#pragma once

#include "stacks/code.h"
#include "stacks/known_stacks.h"
#include "stacks/trace.h"

namespace mpatrol {

struct Site {
  Site* nextInBucket;
  uint64_t hash;
  SiteId id;
  uint32_t generation;  // of the modules that its frames refer to
  uint32_t depth;

  // Addresses inside instructions, innermost first.
  const Address* frames() const { return reinterpret_cast<const Address*>(this + 1); }
};

// Site 0 is the empty stack. Past `kFullSites`, a new stack is cut to its innermost frames.
constexpr size_t kFullSites = 200'000;
constexpr size_t kMostSites = kFullSites + 60'000;

Site& intern(const Trace& trace);
// Takes the stack behind a call, and returns its site if the call is owned.
Site* traceSite(Thread& thread, const Registers& caller, Trace& trace);

// For a hook that may be called often. 0 unless the call is owned.
SiteId ownedSiteOf(Thread& thread, const Registers& caller);

Site& siteOf(SiteId id);
// For a report on an owned call that has long returned.
Trace traceOf(SiteId id);
size_t siteCount();

void forSiteLocks(LockAction action);

}  // namespace mpatrol
