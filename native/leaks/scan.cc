#include "leaks/scan.h"

#include "leaks/roots/roots.h"
#include "leaks/rules/rules.h"

namespace mpatrol {
namespace {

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
