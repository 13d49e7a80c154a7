#include "leaks/scan.h"

#include <pthread.h>

#include "leaks/kernel_roots.h"
#include "leaks/marker.h"
#include "leaks/thread_roots.h"
#include "stacks/modules.h"

namespace mpatrol {
namespace {

// Roots are taken in order of how likely they are to hold an addon's pointers, since a scan ends once all is reached.
class Scan {
 public:
  Scan(Thread& thread, InternalVector<Candidate>& candidates, const InternalVector<Range>& mappings)
      : marker_(thread, candidates), candidates_(candidates), mappings_(mappings) {}

  ScanResult run(ThreadRoots& threads) {
    marker_.setHoles(threads.holes);
    for (Candidate& candidate : candidates_) {
      if (candidate.block->has(kPinned)) marker_.keep(candidate);
    }
    addModules([](Owner owner) { return owner == Owner::Addon; }, Reading::Words);
    for (const Range& range : threads.roots) marker_.addRoot(range, Reading::Words);
    // The main thread's thread-local storage lies around its descriptor, in a mapping with no name.
    const auto self = static_cast<Address>(pthread_self());
    addMapped({self - 16 * kKiB, self + 16 * kKiB}, Reading::Words);
    addBlocks(Arena::Tracked, Reading::Words);
    addModules([](Owner owner) { return owner != Owner::Addon && owner != Owner::Core; }, Reading::Host);
    addBlocks(Arena::Plain, Reading::Words);

    const size_t beforeUnknownMemory = marker_.unreached();
    addUnknownMemory();
    const bool doubtful = marker_.unreached() != beforeUnknownMemory;
    addKernelPointers();
    addDisguisedPointers();
    marker_.classifyTheRest();
    return doubtful ? ScanResult::Doubtful : ScanResult::Certain;
  }

 private:
  void addMapped(Range wanted, Reading reading) {
    for (const Range& mapping : mappings_) {
      if (mapping.begin >= wanted.end || mapping.end <= wanted.begin) continue;
      addOutsideHeap({std::max(mapping.begin, wanted.begin), std::min(mapping.end, wanted.end)}, reading);
    }
  }

  // The kernel merges neighbouring mappings, ours with others.
  void addOutsideHeap(Range range, Reading reading) {
    Address start = range.begin;
    for (Address granule = alignDown(range.begin, kGranule); granule < range.end; granule += kGranule) {
      if (spanAt(granule) == nullptr) continue;
      if (start < granule) marker_.addRoot({start, granule}, reading);
      start = granule + kGranule;
    }
    if (start < range.end) marker_.addRoot({start, range.end}, reading);
  }

  template <typename Wanted>
  void addModules(Wanted&& wanted, Reading reading) {
    for (const Module* module = newestModule(); module != nullptr; module = module->older) {
      if (module->loaded() && wanted(module->owner.load())) addMapped(module->range, reading);
    }
  }

  bool isRoot(const Block& block) const {
    const State state = block.current();
    if (state != State::Live) return state == State::Busy;
    if (block.has(kLost)) return false;
    return block.has(kHidden) ? block.has(kHandle) && !marker_.isUnreached(block)
                              : !marker_.isUnreached(block) || block.has(kHandle);
  }

  void addBlocks(Arena arena, Reading reading) {
    if (marker_.unreached() == 0) return;
    forEachBlock(arena, [&](const Span& span, const Block& block) {
      if (!isRoot(block) || (marker_.isCandidate(block) && !block.has(kHandle) && reading != Reading::Loose)) return;
      const bool hosts = !block.has(kOwned | kForeign) && block.kind != Kind::Buffer;
      if (!hosts) {
        marker_.addRootBlock(span, block, reading);
      } else if (reading != Reading::Loose) {
        marker_.addRootBlock(span, block, Reading::Host);
      }
    });
  }

  void addUnknownMemory() {
    for (Range rest : mappings_) {
      while (rest.begin < rest.end && marker_.unreached() != 0) {
        // The last part of a binary's data has no name, and may have been merged with what follows it.
        const Module* module = moduleAt(rest.begin);
        const Address end = module != nullptr ? std::min(rest.end, module->range.end) : rest.end;
        if (module == nullptr) addOutsideHeap({rest.begin, end}, Reading::Numbers);
        rest.begin = end;
      }
    }
  }

  void addKernelPointers() {
    if (marker_.unreached() == 0) return;
    ScratchVector<Address> values;
    listEpollData(values);
    marker_.addRoot({addressOf(values.begin()), addressOf(values.end())}, Reading::Words);
  }

  // Packed structures, tagged pointers and offsets are rare and slow to look for, so this is done only for what seems
  // lost.
  void addDisguisedPointers() {
    for (size_t before = 0; marker_.unreached() != 0 && marker_.unreached() != before;) {
      before = marker_.unreached();
      addModules([](Owner owner) { return owner == Owner::Addon; }, Reading::Loose);
      addBlocks(Arena::Tracked, Reading::Loose);
    }
  }

  Marker marker_;
  InternalVector<Candidate>& candidates_;
  const InternalVector<Range>& mappings_;
};

}  // namespace

ScanResult scanForLeaks(Thread& thread, Event since, Event until, InternalVector<Candidate>& candidates) {
  const StoppedWorld world;
  listCandidates(since, until, candidates);
  if (candidates.empty()) return ScanResult::Certain;
  ThreadRoots threads;
  findThreadRoots(thread, world, threads);
  ScratchVector<Range> mappings;
  if (!listMappings(mappings)) return ScanResult::Impossible;
  return Scan(thread, candidates, mappings).run(threads);
}

}  // namespace mpatrol
