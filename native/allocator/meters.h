// Counts the owned allocations made while a meter is open.
#pragma once

#include <iterator>

#include "heap/internal_vector.h"
#include "stacks/sites.h"

namespace mpatrol {

constexpr size_t kMeters = 4;

struct SiteUsage {
  SiteId site;
  size_t blocks;
  size_t bytes;
};

// Returns the lowest meter that is free, or -1. The peak of meter 0 is approximate in a hot loop, where each thread
// holds back up to 64 KiB so as not to contend; all else is exact.
int openMeter();
// The most bytes, of blocks made since it was opened, that were alive at once. What finalizers free stays counted,
// so that the peak does not depend on when garbage is collected.
size_t peakOfMeter(size_t meter);
// For meter 0: the bytes that are counted so now, and the most that threads may be holding back.
int64_t levelOfFirstMeter();
// The bytes that this thread's finalizers have ever freed, of blocks that meter 0 had counted.
size_t freedByFinalizers();

// Which threads allocated.
struct Sharing {
  bool otherThreads;
  bool inBackground;  // one of them is an addon's own, and keeps no step with the calls from JavaScript
  size_t ownBlocks;   // the share of the thread that reads the meter
  size_t ownBytes;
};

Sharing closeMeter(size_t meter, InternalVector<SiteUsage>& sites);

void forMeterLocks(LockAction action);

// The rest is for each allocation and release.

constexpr uint32_t kExactChanges = 4096;
constexpr int64_t kHeldBack = 64 * kKiB;

struct Meter {
  std::atomic<Event> since;
  alignas(64) std::atomic<int64_t> level;
  std::atomic<int64_t> peak;

  MP_INLINE void reach(int64_t bytes) {
    int64_t known = peak.load(std::memory_order_relaxed);
    while (bytes > known && !peak.compare_exchange_weak(known, bytes, std::memory_order_relaxed)) {
    }
  }

  MP_INLINE void change(int64_t bytes) { reach(level.fetch_add(bytes, std::memory_order_relaxed) + bytes); }
};

inline Meter meters[kMeters]{};
inline std::atomic<uint32_t> openMeters;

void changeLevelsSlowly(Tallies& tallies, uint32_t open, Event made, int64_t bytes);
void reassign(Tallies::Entry& entry, SiteId site);
void meterFinalized(Event made, size_t size);

// Whether only meter 0 is open, and the thread has been busy enough to hold its changes back.
MP_INLINE bool holdsBack(const Tallies& tallies, uint32_t open) {
  return open == 1 && tallies.since == meters[0].since.load(std::memory_order_relaxed) &&
         tallies.changes >= kExactChanges;
}

MP_INLINE void addAsOnlyWriter(std::atomic<size_t>& count, size_t amount) {
  count.store(count.load(std::memory_order_relaxed) + amount, std::memory_order_release);
}

MP_INLINE void meterAllocation(Thread& thread, SiteId site, size_t size) {
  const uint32_t open = openMeters.load(std::memory_order_relaxed);
  if (open == 0) return;
  Tallies& tallies = thread.tallies;
  const int64_t pending = tallies.pendingBytes + static_cast<int64_t>(size);
  if (MP_LIKELY(holdsBack(tallies, open) && pending <= kHeldBack &&
                meters[0].level.load(std::memory_order_relaxed) + pending <=
                    meters[0].peak.load(std::memory_order_relaxed))) {
    tallies.pendingBytes = pending;
  } else {
    changeLevelsSlowly(tallies, open, UINT64_MAX, static_cast<int64_t>(size));
  }
  Tallies::Entry& entry = tallies.entries[site % std::size(tallies.entries)];
  if (MP_UNLIKELY(entry.site != site)) reassign(entry, site);
  addAsOnlyWriter(entry.bytes, size);
  addAsOnlyWriter(entry.blocks, 1);
  addAsOnlyWriter(tallies.bytes, size);
  addAsOnlyWriter(tallies.blocks, 1);
}

MP_INLINE void meterRelease(Thread& thread, Event made, size_t size) {
  if (MP_UNLIKELY(thread.isInFinalizer())) return meterFinalized(made, size);
  const uint32_t open = openMeters.load(std::memory_order_relaxed);
  Tallies& tallies = thread.tallies;
  const int64_t pending = tallies.pendingBytes - static_cast<int64_t>(size);
  if (MP_LIKELY(holdsBack(tallies, open) && made > tallies.since && pending >= -kHeldBack)) {
    tallies.pendingBytes = pending;
  } else if (open != 0) {
    changeLevelsSlowly(tallies, open, made, -static_cast<int64_t>(size));
  }
}

}  // namespace mpatrol
