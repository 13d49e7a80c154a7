#include "node/loans/loan_budget.h"

#include <utility>

#include "checks/loans.h"
#include "heap/hash_table.h"
#include "node/callers.h"

namespace mpatrol {
namespace {

constexpr uint32_t kSearchesPerPlace = 32;
constexpr uint32_t kScansPerPlace = 8;

// A young collection finds nearly every Buffer, at a small part of the cost of a full one.
struct Allowance {
  uint32_t youngPerCaller;
  uint32_t fullPerCaller;
  uint32_t fullPerPlace;
  // How many places in a row may collect in vain. After that a site gets one young collection in each, and no full one.
  uint32_t youngPlacesInVain;
  uint32_t fullPlacesInVain;
};

Allowance allowance() { return deepLevel ? Allowance{3, 4, 4, 256, 32} : Allowance{2, 1, 2, 16, 3}; }

struct InPlace {
  uint32_t searches;
  uint32_t scans;
  uint32_t young;
  uint32_t full;
};

struct SiteSpending {
  SiteId site;
  Event place;
  InPlace inPlace;
  uint32_t youngPlacesInVain;
  uint32_t fullPlacesInVain;

  uint64_t hash() const { return mix(0, site); }
  bool sameKey(const SiteSpending& other) const { return site == other.site; }

  bool isSafe() const { return inPlace.full == 0 && fullPlacesInVain >= allowance().fullPlacesInVain; }
  bool affordsFull() const { return !isSafe() && inPlace.full < allowance().fullPerPlace; }
};

struct CallerSpending {
  SiteId site;
  uint32_t caller;
  uint32_t young;
  uint32_t full;

  uint64_t hash() const { return mix(site, caller); }
  bool sameKey(const CallerSpending& other) const { return site == other.site && caller == other.caller; }
};

Lock lock;
HashTable<SiteSpending> sites;
HashTable<CallerSpending> callers;
Event placeOfCallers;

SiteSpending& spendingOf(SiteId site) {
  SiteSpending& spending = sites.findOrAdd({site, 0, {}, 0, 0});
  if (std::exchange(spending.place, placeStart) != placeStart) spending.inPlace = {};
  return spending;
}

CallerSpending& spendingOf(SiteId site, uint32_t call) {
  if (std::exchange(placeOfCallers, placeStart) != placeStart) callers.clear();
  return callers.findOrAdd({site, callerOfCall(call), 0, 0});
}

}  // namespace

bool takeSearch(SiteId site) {
  const Locked locked(lock);
  return spendingOf(site).inPlace.searches++ < kSearchesPerPlace;
}

void endSearches(SiteId site) {
  const Locked locked(lock);
  spendingOf(site).inPlace.searches = kSearchesPerPlace;
}

bool takeScan(SiteId site) {
  const Locked locked(lock);
  return spendingOf(site).inPlace.scans++ < kScansPerPlace;
}

bool takeYoungCollection(SiteId site, uint32_t call) {
  const Locked locked(lock);
  SiteSpending& spent = spendingOf(site);
  if (spent.inPlace.young != 0 && spent.youngPlacesInVain > allowance().youngPlacesInVain) return false;
  if (spendingOf(site, call).young++ >= allowance().youngPerCaller) return false;
  if (spent.inPlace.young++ == 0) spent.youngPlacesInVain++;
  return true;
}

bool takeFullCollection(SiteId site, uint32_t call) {
  const Locked locked(lock);
  SiteSpending& spent = spendingOf(site);
  if (!spent.affordsFull() || spendingOf(site, call).full++ >= allowance().fullPerCaller) return false;
  if (spent.inPlace.full++ == 0) spent.fullPlacesInVain++;
  return true;
}

bool affordsFullCollection(SiteId site) {
  const Locked locked(lock);
  return spendingOf(site).affordsFull();
}

bool isSafe(SiteId site) {
  const Locked locked(lock);
  return spendingOf(site).isSafe();
}

bool isSafeWhileYoung(SiteId site) {
  const Locked locked(lock);
  return spendingOf(site).youngPlacesInVain >= allowance().fullPlacesInVain;
}

void noteFault(SiteId site) {
  const Locked locked(lock);
  SiteSpending& spent = spendingOf(site);
  spent.youngPlacesInVain = spent.fullPlacesInVain = 0;
}

}  // namespace mpatrol
