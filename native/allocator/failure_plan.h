// Makes one chosen owned allocation fail.
#pragma once

#include "heap/block.h"
#include "heap/internal_vector.h"

namespace mpatrol {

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

extern std::atomic<bool> failurePlanArmed;

void armFailure(const FailurePlan& plan);
// What it returns is valid until the next plan.
const FailureCounts& disarmFailure();

// The allocation that the armed plan has failed, if it has.
const InjectedFailure* injectedFailure();

bool planFails(const InjectedFailure& allocation, bool throws);

void forFailurePlanLocks(LockAction action);

}  // namespace mpatrol
