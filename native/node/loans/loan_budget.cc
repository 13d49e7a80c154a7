#include "node/loans/loan_budget.h"

#include <utility>

#include "checks/loans.h"
#include "heap/hash_table.h"
#include "node/callers.h"

namespace mpatrol {
namespace {

constexpr uint32_t kSearchesPerPlace = 32;
constexpr uint32_t kScansPerPlace = 8;
constexpr size_t kDoubts = 2;

// A young collection finds nearly every Buffer, at a small part of the cost of a full one.
struct Allowance {
  uint32_t youngPerCaller;
  uint32_t fullPerCaller;
  uint32_t fullPerPlace;
  // How many places in a row may collect in vain. After that each caller gets one young collection, and no full one.
  uint32_t youngPlacesInVain;
  uint32_t fullPlacesInVain[kDoubts];
};

Allowance allowance() { return deepLevel ? Allowance{3, 4, 4, 256, {32, 64}} : Allowance{2, 1, 2, 16, {3, 10}}; }

size_t indexOf(Doubt doubt) { return static_cast<size_t>(doubt); }

struct InPlace {
  uint32_t searches;
  uint32_t scans;
  uint32_t young;
  uint32_t full[kDoubts];
};

struct SiteSpending {
  SiteId site;
  Event place;
  InPlace inPlace;
  uint32_t youngPlacesInVain;
  uint32_t fullPlacesInVain[kDoubts];

  uint64_t hash() const { return mix(0, site); }
  bool sameKey(const SiteSpending& other) const { return site == other.site; }

  bool isSafe(size_t doubt) const {
    return inPlace.full[doubt] == 0 && fullPlacesInVain[doubt] >= allowance().fullPlacesInVain[doubt];
  }
  bool affordsFull(size_t doubt) const { return !isSafe(doubt) && inPlace.full[doubt] < allowance().fullPerPlace; }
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
  SiteSpending& spending = sites.findOrAdd({site, 0, {}, 0, {}});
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
  const bool isTrusted = spent.youngPlacesInVain > allowance().youngPlacesInVain;
  if (spendingOf(site, call).young++ >= (isTrusted ? 1 : allowance().youngPerCaller)) return false;
  if (spent.inPlace.young++ == 0) spent.youngPlacesInVain++;
  return true;
}

bool takeFullCollection(SiteId site, uint32_t call, Doubt doubt) {
  const Locked locked(lock);
  SiteSpending& spent = spendingOf(site);
  if (!spent.affordsFull(indexOf(doubt)) || spendingOf(site, call).full++ >= allowance().fullPerCaller) return false;
  if (spent.inPlace.full[indexOf(doubt)]++ == 0) spent.fullPlacesInVain[indexOf(doubt)]++;
  return true;
}

bool affordsFullCollection(SiteId site, Doubt doubt) {
  const Locked locked(lock);
  return spendingOf(site).affordsFull(indexOf(doubt));
}

bool isSafe(SiteId site, Doubt doubt) {
  const Locked locked(lock);
  return spendingOf(site).isSafe(indexOf(doubt));
}

bool isSafeWhileYoung(SiteId site) {
  const Locked locked(lock);
  return spendingOf(site).youngPlacesInVain >= allowance().fullPlacesInVain[indexOf(Doubt::OldBuffer)];
}

void noteFault(SiteId site) {
  const Locked locked(lock);
  SiteSpending& spent = spendingOf(site);
  spent = {site, spent.place, spent.inPlace, 0, {}};
}

}  // namespace mpatrol
