#include "leaks/scan.h"

#include "leaks/marker.h"
#include "leaks/thread_roots.h"
#include "stacks/modules.h"

namespace mpatrol {
namespace {

class Scan {
 public:
  Scan(Thread& thread, InternalVector<Candidate>& candidates, const InternalVector<Mapping>& mappings,
       ThreadRoots& threads)
      : thread_(thread), marker_(thread, candidates), candidates_(candidates), mappings_(mappings), threads_(threads) {}

  // Each step is slower than the one before it and seldom finds anything, so it is taken only for what seems lost.
  void run() {
    marker_.setHoles(threads_.holes);
    for (Candidate& candidate : candidates_) {
      if (candidate.block->has(kPinned)) marker_.keep(candidate);
    }
    addRoots();
    addKernelPointers();
    if (marker_.unreached() == 0) return;

    marker_.seeDisguises();
    addRetained();
    addRoots();
    addKernelPointers();
    addClosedPages();
    if (marker_.unreached() == 0) return;

    const OffsetFields offsets(thread_, candidates_, marker_.bounds());
    if (!offsets.empty()) {
      marker_.seeOffsets(offsets);
      addRetained();
      addBlocks(Arena::Tracked, [](Root root) { return root == Root::Block; });
    }
    marker_.classifyTheRest();
  }

 private:
  // An addon's own memory comes first: a scan ends once all is reached, and the first root to reach a block is
  // recorded.
  void addRoots() {
    addModules(Root::Static, [](Owner owner) { return owner == Owner::Addon; });
    for (const Range& range : threads_.roots) marker_.addRoot(range, Root::Thread);
    addMapped(staticThreadLocals(), Root::ThreadLocal);
    addBlocks(Arena::Tracked, [](Root root) { return root == Root::Block; });
    addBlocks(Arena::Tracked, [](Root root) { return root != Root::Block; });
    addModules(Root::HostStatic, [](Owner owner) { return owner != Owner::Addon && owner != Owner::Core; });
    addBlocks(Arena::Plain, [](Root /*root*/) { return true; });
    addUnknownMemory();
  }

  // Reads them again, by the rules that have been added since.
  void addRetained() {
    for (const Candidate& candidate : candidates_) {
      if (candidate.fate == Fate::Retained) marker_.addRootBlock(*candidate.block, candidate.reach.root);
    }
  }

  void addMapped(Range wanted, Root root) {
    const Mapping* mapping = std::partition_point(mappings_.begin(), mappings_.end(),
                                                  [&](const Mapping& each) { return each.range.end <= wanted.begin; });
    for (; mapping != mappings_.end() && mapping->range.begin < wanted.end; mapping++) {
      if (mapping->use == Mapping::kClosed) continue;
      const Range both{std::max(mapping->range.begin, wanted.begin), std::min(mapping->range.end, wanted.end)};
      forEachPartOutsideHeap(both, [&](Range part) { marker_.addRoot(part, root); });
    }
  }

  // The kernel merges neighbouring mappings, ours with others.
  template <typename Visit>
  static void forEachPartOutsideHeap(Range range, Visit&& visit) {
    Address start = range.begin;
    for (Address granule = alignDown(range.begin, kGranule); granule < range.end; granule += kGranule) {
      if (spanAt(granule) == nullptr) continue;
      if (start < granule) visit(Range{start, granule});
      start = granule + kGranule;
    }
    if (start < range.end) visit(Range{start, range.end});
  }

  template <typename Wanted>
  void addModules(Root root, Wanted&& wanted) {
    for (const Module* module = newestModule(); module != nullptr; module = module->older) {
      if (module->loaded() && wanted(module->owner.load())) addMapped(module->range, root);
    }
  }

  Root rootOf(const Block& block) const {
    const State state = block.current();
    if (state != State::Live) return state == State::Busy ? Root::Block : Root::None;
    if (block.has(kLost)) return Root::None;
    // A candidate is read when it is reached. But the host holds a handle's data, whatever becomes of the handle.
    if (block.has(kHidden)) return block.has(kHandle) && !block.has(kCandidate) ? Root::Block : Root::None;
    if (block.has(kHandle)) return Root::HostBlock;
    if (block.has(kOwned)) return block.has(kCandidate) ? Root::None : Root::Block;
    if (block.has(kForeign)) return threads_.diedWithItsThread(block) ? Root::None : Root::ThreadLocal;
    return block.kind == Kind::Buffer ? Root::Buffer : Root::HostBlock;
  }

  template <typename Wanted>
  void addBlocks(Arena arena, Wanted&& wanted) {
    if (marker_.unreached() == 0) return;
    forEachBlock(arena, [&](const Span& /*span*/, const Block& block) {
      const Root root = rootOf(block);
      if (root != Root::None && wanted(root)) marker_.addRootBlock(block, root);
    });
  }

  void addUnknownMemory() {
    for (const Mapping& mapping : mappings_) {
      if (mapping.use == Mapping::kClosed) continue;
      const Root root = mapping.use == Mapping::kCode ? Root::Code : Root::Mapping;
      for (Range rest = mapping.range; rest.begin < rest.end && marker_.unreached() != 0;) {
        // The last part of a binary's data has no name, and may have been merged with what follows it.
        const Module* module = moduleAt(rest.begin);
        const Address end = module != nullptr ? std::min(rest.end, module->range.end) : rest.end;
        if (module == nullptr)
          forEachPartOutsideHeap({rest.begin, end}, [&](Range part) { marker_.addRoot(part, root); });
        rest.begin = end;
      }
    }
  }

  void addClosedPages() {
    for (const Mapping& mapping : mappings_) {
      if (mapping.use != Mapping::kClosed || marker_.unreached() == 0) continue;
      const Module* module = moduleAt(mapping.range.begin);
      if (module != nullptr && module->owner != Owner::Addon) continue;
      forEachPartOutsideHeap(mapping.range, [&](Range part) {
        marker_.addClosedRoot({part, mapping.use, mapping.shared});
      });
    }
  }

  void addKernelPointers() {
    if (marker_.unreached() == 0) return;
    ScratchVector<Address> values;
    forEachKernelPointer([&](Address value) { values.push(value); });
    marker_.addRoot({addressOf(values.begin()), addressOf(values.end())}, Root::Kernel);
  }

  Thread& thread_;
  Marker marker_;
  InternalVector<Candidate>& candidates_;
  const InternalVector<Mapping>& mappings_;
  ThreadRoots& threads_;
};

}  // namespace

bool scanForLeaks(Thread& thread, const Scope& scope, InternalVector<Candidate>& candidates) {
  const StoppedWorld world;
  listCandidates(scope, candidates);
  if (candidates.empty()) return true;
  ThreadRoots threads;
  findThreadRoots(thread, world, threads);
  ScratchVector<Mapping> mappings;
  if (!forEachMapping([&](const Mapping& mapping) { mappings.push(mapping); })) return false;
  Scan(thread, candidates, mappings, threads).run();
  return true;
}

}  // namespace mpatrol
