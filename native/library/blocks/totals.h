// Follows each block through the totals, the leak table, the profile and the trace. It needs the lock.
#pragma once

#include "library/blocks/leak_table.h"
#include "library/blocks/record.h"
#include "library/call.h"

namespace mpatrol::library {

struct Totals {
  uint64_t allocations;  // the latest index
  size_t peakBytes;
  Tally allocated;
  Tally marked;
  size_t warnings;
  size_t errors;
  // Bytes that the memory operations have gone through. These need no lock.
  std::atomic<size_t> compared;
  std::atomic<size_t> located;
  std::atomic<size_t> copied;
  std::atomic<size_t> set;
};

inline Totals totals;

// A block as it was before a change.
struct BlockCopy {
  Record record;
  Address address;
  size_t size;
  SiteId site;
};

BlockCopy copyOf(Slot slot);

// These two take a Live block.
void enterBlock(Slot slot, const Call& call, uint64_t index);
void enterResize(Slot slot, const Call& call, const BlockCopy& before);

void enterRelease(const BlockCopy& block, const Call& call);
// Puts the call into the record of a block that it has released, or moved away from.
void noteReleased(Slot slot, const Call& call);

// Keeps a live block out of every list of leaks, Jest's too.
void mark(Slot slot);

}  // namespace mpatrol::library
