#include "leaks/scan.h"

#include <tuple>

#include "leaks/roots/roots.h"
#include "leaks/rules/gaps.h"
#include "leaks/rules/handles.h"
#include "leaks/rules/offsets.h"
#include "leaks/rules/proxies.h"
#include "leaks/rules/sieve.h"
#include "leaks/rules/small_integers.h"
#include "leaks/rules/spare_capacity.h"
#include "leaks/rules/views.h"
#include "leaks/rules/wrappers.h"

namespace mpatrol {
namespace {

// Several rules as one. Their types are known here, so a step that a rule leaves out costs nothing.
template <typename... Each>
class RuleList final : public Rule {
 public:
  bool begin(Marker& marker, Pass pass) override {
    bool findsMore = false;
    ((findsMore = std::get<Each>(rules_).begin(marker, pass) || findsMore), ...);
    return findsMore;
  }

  void enterBlock(Marker& marker, Source& source, Range& contents) override {
    (std::get<Each>(rules_).enterBlock(marker, source, contents), ...);
  }

  void read(Marker& marker, Range range) override { (std::get<Each>(rules_).read(marker, range), ...); }

  bool allows(Marker& marker, const Pointer& pointer) override {
    return (std::get<Each>(rules_).allows(marker, pointer) && ...);
  }

 private:
  std::tuple<Each...> rules_;
};

// A rule is not asked about a pointer that one before it has denied.
using EveryRule = RuleList<Gaps, SmallIntegers, Sieve, Offsets, SpareCapacity, Handles, Views, Wrappers, Proxies>;

struct RootRow {
  void (*add)(const Scan& scan);
  Pass first;
  Pass last;
};

constexpr RootRow kRoots[] = {
#define MP_ROOT(add, first, last) {add, Pass::first, Pass::last},
#include "leaks/roots/roots.inc"
};

void makePasses(const Scan& scan, Rule& rules) {
  Marker& marker = scan.marker;
  for (const Pass pass : {Pass::Words, Pass::Disguises, Pass::Offsets}) {
    if (!rules.begin(marker, pass)) continue;
    for (const RootRow& root : kRoots) {
      if (root.first <= pass && pass <= root.last) root.add(scan);
      if (marker.hasReachedAll()) return;
    }
  }
}

void markAll(const Scan& scan, const Scope& scope, Rule& rules) {
  Marker& marker = scan.marker;
  const InternalVector<CyclePart> none{};
  const InternalVector<CyclePart>& cycles = scope.cycles == nullptr ? none : *scope.cycles;
  for (const CyclePart& part : cycles) marker.condemn(part);
  makePasses(scan, rules);
  if (marker.hasReachedAll()) return;
  if (scope.census != nullptr) return marker.addWrappers();
  rules.begin(marker, Pass::Lost);
  for (const CyclePart& part : cycles) marker.addToCycle(part);
  marker.classifyTheRest();
}

}  // namespace

bool scanForLeaks(Thread& thread, const Scope& scope, InternalVector<Candidate>& candidates) {
  const StoppedWorld world;
  listCandidates(scope, candidates);
  if (candidates.empty()) return true;
  ThreadRoots threads;
  findThreadRoots(thread, world, threads);
  ScratchVector<Mapping> mappings;
  if (!forEachMapping([&](const Mapping& mapping) { mappings.push(mapping); })) return false;
  MemoryReader memory(thread, threads.holes);
  EveryRule rules;
  Marker marker(candidates, memory, rules, scope.census);
  markAll({candidates, mappings, threads, memory.residency(), marker}, scope, rules);
  return true;
}

}  // namespace mpatrol
