#include "leaks/scan.h"

#include <sys/mman.h>

#include <cstring>
#include <map>

#include "harness.h"
#include "leaks/rules/disguises.h"
#include "stacks/code.h"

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

CASE(theChunkFilterPassesEveryFormOfEveryAddressWithinItsBounds) {
  const auto randomBits = [&](unsigned count) {
    return (uint64_t{random() % 65536} << 32 | random() % UINT32_MAX) >> (48 - count);
  };
  for (int round = 0; round < 100'000; round++) {
    const Address begin = (Address{1} << 30) + randomBits(47);
    const Range bounds{begin, begin + 1 + randomBits(1 + random() % 46)};
    const Address address = begin + randomBits(48) % bounds.size();
    const auto number = static_cast<double>(address);
    const Address forms[] = {address, address | randomBits(16) << 48, address | Address{1} << 47,
                             load<Address>(addressOf(&number))};
    char memory[3 * ChunkFilter::kChunk] = {};
    const Address first = addressOf(memory);
    const size_t offset = random() % ChunkFilter::kChunk;
    const ChunkFilter filter(bounds);
    // Zeros pass only where the bounds take in an address whose sixth byte is 0 or 128.
    if (bounds.begin >> 40 != 0 && bounds.end >> 47 == 0) EXPECT(!filter.passes(first));
    store(first + offset, forms[random() % std::size(forms)]);
    EXPECT(filter.passes(first) ||
           (offset + ChunkFilter::kLead >= ChunkFilter::kChunk && filter.passes(first + ChunkFilter::kChunk)));
  }
}

// Each place is at or near an edge: of the mapping, of a stretch that is sifted, or of a chunk.
CASE(aScanFindsEveryFormAtEveryPlaceOfAMappingThatIsOtherwiseBlank) {
  constexpr size_t kSize = 64 * kKiB;
  constexpr size_t kEdges[] = {0, kKiB, 2 * kKiB + 16, kSize - kKiB, kSize};
  const Address fence = addressOf(mmap(nullptr, 3 * kSize, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0));
  const Range mapping{fence + kSize, fence + 2 * kSize};
  mprotect(pointerTo(mapping.begin), kSize, PROT_READ | PROT_WRITE);
  for (size_t round = 0; round < 3 * 2 * kWord; round++) {
    memset(pointerTo(mapping.begin), 0, kSize);
    const Event since = takeSnapshot();
    for (const size_t edge : kEdges) {
      const auto address = addressOf(make(16));
      const auto number = static_cast<double>(address);
      const Address forms[] = {address, address | Address{0xfff9} << 48, load<Address>(addressOf(&number))};
      const Address where = mapping.begin + edge - kWord + round / 3;
      store(std::clamp(where, mapping.begin, mapping.end - kWord), forms[round % 3]);
    }
    make(17);

    ScratchVector<Candidate> candidates;
    EXPECT(scanForLeaks(thisThread(), {since, takeSnapshot()}, candidates));
    EXPECT(candidates.size() == std::size(kEdges) + 1);
    for (const Candidate& each : candidates) EXPECT(mapping.contains(each.reach.where) == (each.size == 16));
  }
}

CASE(aMappingInAHoleOfABinaryIsReadAsAnyOther) {
  refreshCode();
  const Range hole = moduleAt(addressOf(&registerCase))->holes[0];
  EXPECT(hole.size() != 0);
  void* mapping = mmap(pointerTo(hole.begin), 1, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  EXPECT(addressOf(mapping) == hole.begin);
  const Event since = takeSnapshot();
  for (size_t index = 0; index < kRoots; index++) store(hole.begin + index * kWord, make(16));

  ScratchVector<Candidate> candidates;
  EXPECT(scanForLeaks(thisThread(), {since, takeSnapshot()}, candidates));
  EXPECT(candidates.size() == kRoots);
  // A register or the stack may hold the last one too.
  for (const Candidate& each : candidates) {
    EXPECT(each.reach.root == (hole.contains(each.reach.where) ? Root::Mapping : Root::Thread));
  }
}

CASE(theChunkFilterTellsWhereEachWordThatPassesStarts) {
  const Address address = 0x1234'5678'9ab0;
  const auto number = static_cast<double>(address);
  const ChunkFilter filter({address, address + 1});
  for (const Address form : {address, load<Address>(addressOf(&number))}) {
    for (size_t offset = 0; offset < 2 * ChunkFilter::kChunk; offset++) {
      char memory[4 * ChunkFilter::kChunk] = {};
      store(addressOf(memory) + offset, form);
      std::vector<size_t> starts;
      for (size_t chunk = 0; chunk < 3 * ChunkFilter::kChunk; chunk += ChunkFilter::kChunk) {
        filter.forEachHit(addressOf(memory) + chunk,
                          [&](size_t start) { starts.push_back(chunk + start - ChunkFilter::kLead); });
      }
      EXPECT(starts == std::vector<size_t>{offset});
    }
  }
}

CASE(theIndexFindsEveryCandidate) {
  for (const size_t count : {1, 2, 3, 30, 31, 5000}) {
    const Event since = takeSnapshot();
    for (size_t made = 0; made < count; made++) make(anySize(random));
    ScratchVector<Candidate> candidates;
    listCandidates({since, takeSnapshot()}, candidates);
    EXPECT(candidates.size() == count);
    // What earlier files have kept comes in no order.
    if (count % 2 == 1) std::shuffle(candidates.begin(), candidates.end(), random);
    const CandidateIndex index(candidates);
    for (uint32_t at = 0; at < count; at++) EXPECT(index.of(*candidates[at].block) == at);
  }
}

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
      EXPECT((candidate.state == LeakState::Retained) == reachable[node]);
      if (candidate.state != LeakState::Held) continue;
      std::vector<bool> held(kNodes);
      graph.reachFrom(nodeOfSize[candidates[candidate.holder].size], held);
      EXPECT(candidates[candidate.holder].state == LeakState::Lost && held[node]);
    }
  }
}

}  // namespace mpatrol
