#include "allocator/meters.h"

#include <utility>

#include "heap/internal_memory.h"

namespace mpatrol {
namespace {

// What the lock guards of a meter.
struct Usage {
  InternalVector<SiteId> touched;
  Sharing sharing;
  Tally* bySite;  // for every site that there can be
};

Lock lock;
Usage usages[kMeters]{};
__thread size_t finalizedBytes __attribute__((tls_model("initial-exec")));

bool isOpen(size_t meter) { return (openMeters.load(std::memory_order_relaxed) >> meter & 1) != 0; }

// The lock must be held.
void passOn(Tallies::Entry& entry) {
  const size_t blocks = entry.blocks.load(std::memory_order_acquire) - entry.blocksPassedOn;
  if (blocks == 0) return;
  const size_t bytes = entry.bytes.load(std::memory_order_relaxed) - entry.bytesPassedOn;
  entry.blocksPassedOn += blocks;
  entry.bytesPassedOn += bytes;
  for (size_t meter = 0; meter < kMeters; meter++) {
    if (!isOpen(meter)) continue;
    auto& tally = usages[meter].bySite[entry.site];
    if (tally.count == 0) usages[meter].touched.push(entry.site);
    tally.count += blocks;
    tally.bytes += bytes;
  }
}

// The lock must be held.
void drainThreads() {
  for (Thread* thread = newestThread(); thread != nullptr; thread = thread->older) {
    Tallies& tallies = thread->tallies;
    const size_t blocks = tallies.blocks.load(std::memory_order_acquire);
    const size_t newBlocks = blocks - std::exchange(tallies.blocksPassedOn, blocks);
    if (newBlocks == 0) continue;
    for (Tallies::Entry& entry : tallies.entries) passOn(entry);
    const size_t bytes = tallies.bytes.load(std::memory_order_relaxed);
    const size_t newBytes = bytes - std::exchange(tallies.bytesPassedOn, bytes);
    const bool own = thread == thisThreadOrNull;
    const bool inBackground = !own && !thread->runsForNode;
    for (Usage& usage : usages) {
      Sharing& all = usage.sharing;
      all = {all.otherThreads || !own, all.inBackground || inBackground, all.ownBlocks + (own ? newBlocks : 0),
             all.ownBytes + (own ? newBytes : 0)};
    }
  }
}

MP_INLINE void changeFirstMeter(Tallies& tallies, int64_t bytes) {
  Meter& meter = meters[0];
  const Event since = meter.since.load(std::memory_order_relaxed);
  if (MP_UNLIKELY(tallies.since != since)) {
    tallies.since = since;
    tallies.pendingBytes = 0;
    tallies.changes = 0;
  }
  tallies.pendingBytes += bytes;
  if (tallies.changes < kExactChanges || tallies.pendingBytes > kHeldBack || tallies.pendingBytes < -kHeldBack) {
    meter.change(tallies.pendingBytes);
    tallies.pendingBytes = 0;
    tallies.changes += tallies.changes < kExactChanges ? 1 : 0;
  } else if (bytes > 0) {
    meter.reach(meter.level.load(std::memory_order_relaxed) + tallies.pendingBytes);
  }
}

}  // namespace

void changeLevelsSlowly(Tallies& tallies, uint32_t open, Event made, int64_t bytes) {
  const auto counts = [&](size_t meter) {
    return (open >> meter & 1) != 0 && made > meters[meter].since.load(std::memory_order_relaxed);
  };
  if (counts(0)) changeFirstMeter(tallies, bytes);
  for (size_t meter = 1; open >> meter != 0; meter++) {
    if (counts(meter)) meters[meter].change(bytes);
  }
}

void reassign(Tallies::Entry& entry, SiteId site) {
  const Locked locked(lock);
  // It is needed when the entry goes to yet another site.
  __builtin_prefetch(&usages[0].bySite[site], 1);
  passOn(entry);
  entry.site = site;
}

int openMeter() {
  const Locked locked(lock);
  drainThreads();
  for (size_t meter = 0; meter < kMeters; meter++) {
    if (isOpen(meter)) continue;
    Tally*& bySite = usages[meter].bySite;
    if (bySite == nullptr) bySite = pointerTo<Tally>(mapInternal(kMostSites * sizeof(Tally)).begin);
    if (bySite == nullptr) dieOfExhaustion();
    meters[meter].since = takeSnapshot();
    meters[meter].level = 0;
    meters[meter].peak = 0;
    usages[meter].sharing = {};
    openMeters |= 1U << meter;
    return static_cast<int>(meter);
  }
  return -1;
}

size_t peakOfMeter(size_t meter) { return static_cast<size_t>(meters[meter].peak.load()); }

int64_t levelOfFirstMeter() {
  int64_t level = meters[0].level;
  for (const Thread* thread = newestThread(); thread != nullptr; thread = thread->older) level += kHeldBack;
  return level;
}

size_t freedByFinalizers() { return finalizedBytes; }

Sharing closeMeter(size_t meter, InternalVector<SiteUsage>& sites) {
  const Locked locked(lock);
  drainThreads();
  openMeters &= ~(1U << meter);
  for (const SiteId site : usages[meter].touched) {
    auto& tally = usages[meter].bySite[site];
    sites.push({site, tally.count, tally.bytes});
    tally = {};
  }
  usages[meter].touched.clear();
  return usages[meter].sharing;
}

void meterFinalized(Event made, size_t size) {
  if (made > meters[0].since.load(std::memory_order_relaxed)) finalizedBytes += size;
}

void forMeterLocks(LockAction action) { action(lock); }

}  // namespace mpatrol
