// Makes owned allocations fail on purpose: by the rules of the C library's options, or by a matcher's plan.
#pragma once

#include "allocator/observer.h"
#include "heap/internal_vector.h"

namespace mpatrol {

// A number that is 0 sets no rule.
struct FailureRules {
  size_t largest;
  size_t mostLiveBytes;
  const size_t* liveBytes;
  uint64_t oneIn;  // about one allocation in this many fails
};

void setFailureRules(const FailureRules& rules);
// Starts the choices of `oneIn` afresh.
void seedFailures(uint64_t seed);

// Fails one chosen allocation.
struct FailurePlan {
  size_t nth;   // from 1; 0 fails none
  SiteId site;  // where it is not 0, only this site's allocations count towards `nth`
  bool throwingNew;
};

struct InjectedFailure {
  SiteId site;
  size_t size;
  Kind kind;
};

struct FailureCounts {
  size_t seen;
  size_t skipped;
  std::atomic<bool> failed;
  InjectedFailure failure;
  InternalVector<SiteId> sites;  // of the first 100,000 that were seen
};

void armFailure(const FailurePlan& plan);
// What it returns is valid until the next plan.
const FailureCounts& disarmFailure();

// The allocation that the armed plan has failed, if it has.
const InjectedFailure* injectedFailure();

// Whether there is any rule or plan.
extern std::atomic<bool> failuresWanted;

Outcome consultFailures(const InjectedFailure& allocation, bool throws, size_t replaced);

// Done, or how the request is to fail. `replaced` is what a resize takes out of the live bytes.
MP_INLINE Outcome injectFailure(const Attribution& attribution, const Request& request, size_t replaced) {
  if (MP_LIKELY(!failuresWanted.load(std::memory_order_relaxed)) || !attribution.counts()) return Outcome::Done;
  return consultFailures({attribution.site->id, request.size, request.kind}, request.throws, replaced);
}

void forFailureLocks(LockAction action);

}  // namespace mpatrol
