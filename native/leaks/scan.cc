#include "leaks/scan.h"

#include <tuple>

#include "leaks/roots/roots.h"
#include "leaks/rules/disguises.h"
#include "leaks/rules/gaps.h"
#include "leaks/rules/handles.h"
#include "leaks/rules/offsets.h"
#include "leaks/rules/spare_capacity.h"
#include "leaks/rules/views.h"
#include "leaks/rules/words.h"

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
using EveryRule = RuleList<Gaps, Words, Disguises, Offsets, SpareCapacity, Handles, Views>;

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
  rules.begin(marker, Pass::Lost);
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
  Marker marker(candidates, memory, rules);
  makePasses({candidates, mappings, threads, memory.residency(), marker}, rules);
  return true;
}

}  // namespace mpatrol
