#include "allocator/failure_plan.h"

namespace mpatrol {

std::atomic<bool> failurePlanArmed;

namespace {

constexpr size_t kSitesListed = 100'000;

Lock lock;
FailurePlan current;
FailureCounts counts{};
size_t matched;

}  // namespace

void armFailure(const FailurePlan& plan) {
  const Locked locked(lock);
  current = plan;
  counts.seen = counts.skipped = matched = 0;
  counts.sites.clear();
  counts.failed = false;
  failurePlanArmed = true;
}

const FailureCounts& disarmFailure() {
  const Locked locked(lock);
  failurePlanArmed = false;
  return counts;
}

const InjectedFailure* injectedFailure() { return failurePlanArmed && counts.failed ? &counts.failure : nullptr; }

bool planFails(const InjectedFailure& allocation, bool throws) {
  const Locked locked(lock);
  if (!failurePlanArmed) return false;
  if (throws && !current.throwingNew) {
    counts.skipped++;
    return false;
  }
  if (counts.seen++ < kSitesListed) counts.sites.push(allocation.site);
  if ((current.site != 0 && current.site != allocation.site) || ++matched != current.nth) return false;
  counts.failure = allocation;
  counts.failed = true;
  return true;
}

void forFailurePlanLocks(LockAction action) { action(lock); }

}  // namespace mpatrol
