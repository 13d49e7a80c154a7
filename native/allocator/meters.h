// Counts the owned allocations made while a meter is open.
#pragma once

#include "heap/internal_vector.h"
#include "stacks/sites.h"

namespace mpatrol {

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

void meterAllocation(Thread& thread, SiteId site, size_t size);
void meterRelease(Thread& thread, Event made, size_t size);

void forMeterLocks(LockAction action);

}  // namespace mpatrol
