#include "allocator/failures.h"

namespace mpatrol {

std::atomic<bool> failuresWanted;

namespace {

constexpr size_t kSitesListed = 100'000;

// It guards all below, and the functions in this namespace need it.
Lock lock;
FailureRules rules;
uint64_t randomState;
std::atomic<bool> planArmed;
FailurePlan plan;
FailureCounts counts{};
size_t matched;

void noteWhetherWanted() {
  failuresWanted = planArmed || rules.largest != 0 || rules.mostLiveBytes != 0 || rules.oneIn != 0;
}

bool exceedsLiveBytes(size_t size, size_t replaced) {
  const size_t most = rules.mostLiveBytes;
  return most != 0 && size > replaced && (size > most || *rules.liveBytes - replaced > most - size);
}

bool failsAtRandom() {
  if (rules.oneIn == 0) return false;
  randomState += kHashFactor;
  return mix(mix(0, randomState), 0) % rules.oneIn == 0;
}

bool planFails(const InjectedFailure& allocation, bool throws) {
  if (!planArmed) return false;
  if (throws && !plan.throwingNew) {
    counts.skipped++;
    return false;
  }
  if (counts.seen++ < kSitesListed) counts.sites.push(allocation.site);
  if ((plan.site != 0 && plan.site != allocation.site) || ++matched != plan.nth) return false;
  counts.failure = allocation;
  counts.failed = true;
  return true;
}

}  // namespace

void setFailureRules(const FailureRules& newRules) {
  const Locked locked(lock);
  rules = newRules;
  noteWhetherWanted();
}

void seedFailures(uint64_t seed) {
  const Locked locked(lock);
  randomState = seed;
}

void armFailure(const FailurePlan& newPlan) {
  const Locked locked(lock);
  plan = newPlan;
  counts.seen = counts.skipped = matched = 0;
  counts.sites.clear();
  counts.failed = false;
  planArmed = true;
  noteWhetherWanted();
}

const FailureCounts& disarmFailure() {
  const Locked locked(lock);
  planArmed = false;
  noteWhetherWanted();
  return counts;
}

const InjectedFailure* injectedFailure() { return planArmed && counts.failed ? &counts.failure : nullptr; }

Outcome consultFailures(const InjectedFailure& allocation, bool throws, size_t replaced) {
  const Locked locked(lock);
  if (rules.largest != 0 && allocation.size > rules.largest) return Outcome::TooLarge;
  const bool fails = exceedsLiveBytes(allocation.size, replaced) || failsAtRandom() || planFails(allocation, throws);
  return fails ? Outcome::NoMemory : Outcome::Done;
}

void forFailureLocks(LockAction action) { action(lock); }

}  // namespace mpatrol
