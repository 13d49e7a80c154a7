#include "stacks/known_stacks.h"

#include <algorithm>
#include <utility>

#include "heap/policy.h"
#include "stacks/sites.h"
#include "stacks/walk.h"

namespace mpatrol {
namespace {

// From the hash of a stack to its site. It takes no lock, and may forget.
class SitesByHash {
 public:
  MP_INLINE SiteId find(uint64_t hash) const {
    for (size_t way = 0; way < kWays; way++) {
      const uint64_t entry = entries_[homeOf(hash) ^ way].load(std::memory_order_acquire);
      const uint64_t rest = entry ^ hash << kSiteBits;
      if (MP_LIKELY(rest >> kSiteBits == 0)) return static_cast<SiteId>(rest);
      if (entry == 0) break;
    }
    return 0;
  }

  void add(uint64_t hash, SiteId site) {
    const uint32_t home = homeOf(hash);
    size_t way = 0;
    while (way < kWays && entries_[home ^ way].load(std::memory_order_relaxed) != 0) way++;
    if (way == kWays) way = hash % kWays;
    entries_[home ^ way].store(hash << kSiteBits | site, std::memory_order_release);
    homes_[site].store(home, std::memory_order_relaxed);
  }

  // Work that is done again meets its sites in the order in which they were numbered.
  MP_INLINE void prefetchAfter(SiteId site) const {
#pragma GCC unroll 2
    for (size_t ahead = 1; ahead <= kAhead; ahead++)
      __builtin_prefetch(&entries_[homes_[site + ahead].load(std::memory_order_relaxed)]);
  }

 private:
  static constexpr unsigned kIndexBits = 17;
  static constexpr unsigned kSiteBits = 18;
  static constexpr size_t kWays = 8;
  static constexpr size_t kAhead = 2;
  static_assert(kMostSites <= size_t{1} << kSiteBits);

  static uint32_t homeOf(uint64_t hash) { return static_cast<uint32_t>(hash >> (64 - kIndexBits)); }

  // Each has the low bits of a hash, above a site.
  alignas(64) std::atomic<uint64_t> entries_[size_t{1} << kIndexBits];
  std::atomic<uint32_t> homes_[kMostSites + kAhead];
};

SitesByHash sitesByHash;

// A trace ends at any other frame, unless that is the loader's.
MP_INLINE bool isPassedThrough(Role role) {
  constexpr auto bitOf = [](Role one) { return 1U << static_cast<unsigned>(one); };
  return (bitOf(role) & (bitOf(Role::Addon) | bitOf(Role::Relay) | bitOf(Role::Core))) != 0;
}

MP_INLINE uint64_t hashWithCallee(uint64_t hash, Address pc) {
  const auto product = __uint128_t{hash ^ pc} * kHashFactor;
  return static_cast<uint64_t>(product) ^ static_cast<uint64_t>(product >> 64);
}

// A very deep stack is cut here, which leaves it room to grow and to shrink before it must be walked whole again.
constexpr uint32_t kCutDepth = (kFramesSearched + LastWalk::kMostFrames) / 2;

// The frames before `end` go inside the `depth` that are kept.
MP_INLINE void keepSteps(LastWalk& last, uint32_t depth, const LastWalk::Step* end) {
  LastWalk::Frame* frame = last.frames + depth;
  uint64_t hash = frame->hash;
  uint32_t words = frame->words;
  bool usesFp = frame->usesFp;
  while (end != last.steps) {
    const LastWalk::Step& step = *--end;
    if (usesFp && step.fpSlot != 0) last.words[words++] = StackWord::at(step.fpSlot);
    last.words[words++] = StackWord::at(step.returnSlot);
    usesFp = step.usesFp || (usesFp && step.fpSlot == 0);
    hash = hashWithCallee(hash, step.registers.pc);
    *++frame = {step.registers, hash, words, usesFp};
  }
  last.depth = static_cast<uint32_t>(frame - last.frames);
}

MP_INLINE void startWith(LastWalk& last, const Registers& outermost, bool isCut) {
  last.isCut = isCut;
  last.frames[0].registers.sp = UINTPTR_MAX;
  last.frames[1] = {outermost, hashWithCallee((last.epoch + uint64_t{1}) * kHashFactor, outermost.pc), 0, false};
}

enum class Walked { Done, Failed, OutOfRoom };

MP_INLINE Walked walkToKnownFrame(LastWalk& last, Registers frame, Range stack) {
  uint32_t depth = last.depth;
  LastWalk::Step* step = last.steps;
  for (;; step++) {
    while (depth != 0 && last.frames[depth].registers.sp < frame.sp) depth--;
    if (last.frames[depth].isAt(frame)) {
      const uint32_t changed = last.changeAbove(last.frames[depth]);
      if (changed == 0) break;
      while (last.frames[depth].words >= changed) depth--;
    }
    const Code code = codeAt(frame.pc - 1);
    const UnwindRule rule = code.rule();
    const bool ends = !isPassedThrough(code.role()) || rule.base == UnwindRule::Base::None;
    if (MP_UNLIKELY(ends || step == last.steps + kCutDepth)) {
      startWith(last, frame, !ends);
      depth = 1;
      break;
    }
    FrameSlots slots;
    if (MP_UNLIKELY(!findSlots(frame, rule, stack, slots))) return Walked::Failed;
    *step = {frame, slots.returnSlot, slots.fpSlot, rule.base == UnwindRule::Base::Fp};
    frame = slots.callerOf(frame);
  }
  const auto total = static_cast<size_t>(step - last.steps) + depth;
  if (MP_UNLIKELY(total > LastWalk::kMostFrames || (last.isCut && total < kFramesSearched))) return Walked::OutOfRoom;
  keepSteps(last, depth, step);
  return Walked::Done;
}

// Makes the thread's last walk the one from the caller's frame. Returns false where cached rules are not enough.
MP_INLINE bool walkAgain(Thread& thread, const Registers& caller) {
  LastWalk& last = thread.lastWalk;
  if (const uint32_t epoch = codeEpoch.load(std::memory_order_relaxed); MP_UNLIKELY(last.epoch != epoch)) {
    last.epoch = epoch;
    last.depth = 0;
  }
  for (;; last.depth = 0) {
    const Walked walked = walkToKnownFrame(last, caller, thread.stack);
    if (MP_LIKELY(walked != Walked::OutOfRoom)) return walked == Walked::Done;
  }
}

// Calls `use` with the caller's frame in the thread's last walk, unless there can be none. Two stacks with one hash
// have one trace.
template <typename Use>
MP_INLINE void withWalk(Thread& thread, const Registers& caller, Use&& use) {
  LastWalk& last = thread.lastWalk;
  if (MP_UNLIKELY(last.inUse || !thread.stack.contains(caller.sp))) return;
  last.inUse = true;
  std::atomic_signal_fence(std::memory_order_seq_cst);
  if (MP_LIKELY(walkAgain(thread, caller))) use(last.frames[last.depth]);
  std::atomic_signal_fence(std::memory_order_seq_cst);
  last.inUse = false;
}

// A walk is worth keeping whole once it has come twice in a row.
MP_INLINE void offerAsRecent(Thread& thread, const LastWalk::Frame& frame, SiteId site) {
  RecentWalk& walk = thread.walks.entryOf(frame.registers);
  if (std::exchange(walk.candidate, site) != site || frame.words == 0 || frame.words > RecentWalk::kMostWords) return;
  const LastWalk& last = thread.lastWalk;
  walk.start.pc = 0;
  std::atomic_signal_fence(std::memory_order_seq_cst);
  walk.fpMask = frame.usesFp ? ~Address{0} : 0;
  walk.site = site;
  walk.epoch = last.epoch;
  walk.count = frame.words;
  std::fill_n(walk.words, RecentWalk::kFewestWords, last.words[frame.words - 1]);
  std::reverse_copy(last.words, last.words + frame.words, walk.words);
  walk.start.sp = frame.registers.sp;
  walk.start.fp = frame.registers.fp;
  std::atomic_signal_fence(std::memory_order_seq_cst);
  walk.start.pc = frame.registers.pc;
}

}  // namespace

void learnStack(Thread& thread, const Registers& caller, SiteId site, uint32_t epoch) {
  withWalk(thread, caller, [&](const LastWalk::Frame& frame) {
    if (epoch == codeEpoch && sitesByHash.find(frame.hash) == 0) sitesByHash.add(frame.hash, site);
  });
}

SiteId lookUpStack(Thread& thread, const Registers& caller) {
  const bool mayBeOwned = anyAddon.load(std::memory_order_relaxed) || policy.ownsEveryBlock;
  if (!mayBeOwned || !isPassedThrough(codeAt(caller.pc - 1).role())) return 0;
  SiteId site = 0;
  withWalk(thread, caller, [&](const LastWalk::Frame& frame) {
    site = sitesByHash.find(frame.hash);
    if (MP_UNLIKELY(site == 0)) return;
    sitesByHash.prefetchAfter(site);
    offerAsRecent(thread, frame, site);
  });
  return site;
}

}  // namespace mpatrol
