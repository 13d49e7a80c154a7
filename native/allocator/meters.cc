#include "allocator/meters.h"

#include <iterator>
#include <utility>

namespace mpatrol {
namespace {

constexpr uint32_t kExactChanges = 4096;
constexpr int64_t kHeldBack = 64 * kKiB;

struct Meter {
  std::atomic<Event> since;
  InternalVector<SiteId> touched;
  Sharing sharing;
  alignas(64) std::atomic<int64_t> level;
  std::atomic<int64_t> peak;

  MP_INLINE void reach(int64_t bytes) {
    int64_t known = peak.load(std::memory_order_relaxed);
    while (bytes > known && !peak.compare_exchange_weak(known, bytes, std::memory_order_relaxed)) {
    }
  }

  MP_INLINE void change(int64_t bytes) { reach(level.fetch_add(bytes, std::memory_order_relaxed) + bytes); }
};

Lock lock;
Meter meters[kMeters]{};
std::atomic<uint32_t> openMeters;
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
    auto& tally = siteOf(entry.site).tallies[meter];
    if (tally.count == 0) meters[meter].touched.push(entry.site);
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
    for (Meter& meter : meters) {
      Sharing& all = meter.sharing;
      all = {all.otherThreads || !own, all.inBackground || inBackground, all.ownBlocks + (own ? newBlocks : 0),
             all.ownBytes + (own ? newBytes : 0)};
    }
  }
}

__attribute__((noinline)) void reassign(Tallies::Entry& entry, SiteId site) {
  const Locked locked(lock);
  passOn(entry);
  entry.site = site;
}

MP_INLINE void addAsOnlyWriter(std::atomic<size_t>& count, size_t amount) {
  count.store(count.load(std::memory_order_relaxed) + amount, std::memory_order_release);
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

MP_INLINE void changeLevels(Thread& thread, uint32_t open, Event made, int64_t bytes) {
  const auto counts = [&](size_t meter) {
    return (open >> meter & 1) != 0 && made > meters[meter].since.load(std::memory_order_relaxed);
  };
  if (counts(0)) changeFirstMeter(thread.tallies, bytes);
  for (size_t meter = 1; MP_UNLIKELY(open >> meter != 0); meter++) {
    if (counts(meter)) meters[meter].change(bytes);
  }
}

}  // namespace

int openMeter() {
  const Locked locked(lock);
  drainThreads();
  for (size_t meter = 0; meter < kMeters; meter++) {
    if (isOpen(meter)) continue;
    meters[meter].since = takeSnapshot();
    meters[meter].level = 0;
    meters[meter].peak = 0;
    meters[meter].sharing = {};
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
  for (const SiteId site : meters[meter].touched) {
    auto& tally = siteOf(site).tallies[meter];
    sites.push({site, tally.count, tally.bytes});
    tally = {};
  }
  meters[meter].touched.clear();
  return meters[meter].sharing;
}

void meterAllocation(Thread& thread, SiteId site, size_t size) {
  const uint32_t open = openMeters.load(std::memory_order_relaxed);
  if (open == 0) return;
  changeLevels(thread, open, UINT64_MAX, static_cast<int64_t>(size));
  Tallies& tallies = thread.tallies;
  Tallies::Entry& entry = tallies.entries[site % std::size(tallies.entries)];
  if (MP_UNLIKELY(entry.site != site)) reassign(entry, site);
  addAsOnlyWriter(entry.bytes, size);
  addAsOnlyWriter(entry.blocks, 1);
  addAsOnlyWriter(tallies.bytes, size);
  addAsOnlyWriter(tallies.blocks, 1);
}

void meterRelease(Thread& thread, Event made, size_t size) {
  if (MP_UNLIKELY(thread.isInFinalizer())) {
    if (made > meters[0].since.load(std::memory_order_relaxed)) finalizedBytes += size;
    return;
  }
  changeLevels(thread, openMeters.load(std::memory_order_relaxed), made, -static_cast<int64_t>(size));
}

void forMeterLocks(LockAction action) { action(lock); }

}  // namespace mpatrol
