// What PROF and TRACE are told of each block. All of it needs the lock.
#pragma once

#include "heap/block.h"
#include "library/options/options.h"

namespace mpatrol::library {

struct Recorded {
  uint64_t index;
  Address address;
  size_t size;
  SiteId site;  // that made the block
  SiteId callSite;
  // The source of this call, where the header gave it. The texts are interned.
  const char* function;
  const char* file;
  unsigned long line;
};

// Each block keeps a receipt, so that only what was recorded coming is recorded going. Its other bits are private.
enum Receipt : uint8_t { kProfiled = 1 << 0, kTraced = 1 << 1 };

uint8_t recordAllocation(const Recorded& block);
uint8_t recordResize(const Recorded& before, const Recorded& after, uint8_t receipt);
void recordRelease(const Recorded& block, uint8_t receipt);

// After PROFFILE or TRACEFILE has changed.
void reopenRecording(Option file);
// A forked child calls one of these, since a file that two processes have written is unreadable.
void suspendRecording();
void restartRecording();
// Completes the files. Nothing is recorded after it.
void endRecording();

}  // namespace mpatrol::library
