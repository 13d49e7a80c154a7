#include "leaks/scan.h"

#include <cstring>
#include <map>

#include "harness.h"
#include "heap/clock.h"

namespace mpatrol {
namespace {

constexpr size_t kNodes = 300;
constexpr size_t kLinks = 2;
constexpr size_t kRoots = 20;

// The model keeps addresses inverted, or it would be a root itself.
struct Graph {
  std::vector<Address> inverted;
  std::vector<std::vector<size_t>> links{kNodes};

  void reachFrom(size_t node, std::vector<bool>& reached) const {
    if (reached[node]) return;
    reached[node] = true;
    for (const size_t next : links[node]) reachFrom(next, reached);
  }
};

}  // namespace

CASE(aScanAgreesWithAModelOfReachability) {
  std::vector<Address> roots(kRoots);
  for (int round = 0; round < 10; round++) {
    const Event since = takeSnapshot();
    Graph graph;
    std::map<size_t, size_t> nodeOfSize;
    for (size_t node = 0; node < kNodes; node++) {
      graph.inverted.push_back(~addressOf(make(kLinks * sizeof(Address) + node)));
      nodeOfSize[kLinks * sizeof(Address) + node] = node;
    }
    const auto pointInto = [&](size_t node) { return ~graph.inverted[node] + random() % 16; };
    for (size_t link = 0; link < kNodes * kLinks; link++) {
      if (random() % 2 == 0) continue;
      graph.links[link / kLinks].push_back(random() % kNodes);
      store(~graph.inverted[link / kLinks] + link % kLinks * sizeof(Address),
            pointInto(graph.links[link / kLinks].back()));
    }
    std::vector<bool> reachable(kNodes);
    for (Address& root : roots) {
      const size_t node = random() % kNodes;
      root = pointInto(node);
      graph.reachFrom(node, reachable);
    }

    ScratchVector<Candidate> candidates;
    EXPECT(scanForLeaks(thisThread(), {since, takeSnapshot()}, candidates));
    EXPECT(candidates.size() == kNodes);
    for (const Candidate& candidate : candidates) {
      const size_t node = nodeOfSize[candidate.size];
      EXPECT((candidate.fate == Fate::Retained) == reachable[node]);
      if (candidate.fate != Fate::Held) continue;
      std::vector<bool> held(kNodes);
      graph.reachFrom(nodeOfSize[candidates[candidate.holder].size], held);
      EXPECT(candidates[candidate.holder].fate == Fate::Lost && held[node]);
    }
  }
}

}  // namespace mpatrol
