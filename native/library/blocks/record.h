// What the C library keeps about a block, in the room beside the heap's own record. It needs the lock.
#pragma once

#include "heap/internal_vector.h"
#include "heap/page_map.h"
#include "include/mpatrol/types.h"

namespace mpatrol::library {

// A freed block is one that NOFREE holds back. Any other memory that is not allocated is free.
enum class Status : uint8_t { Free, Allocated, Freed };

struct Position {
  const char* function;
  const char* file;
  unsigned long line;
};

struct Record {
  uint64_t index;
  Event event;
  // Of the last call that changed the block, which may be its release.
  const char* name;
  Position position;
  const char* typeName;
  size_t typeSize;
  const void* userData;
  uint32_t resizes;
  uint32_t guardSize;   // OFLOWSIZE, as it was then
  uint32_t tableRound;  // of the leak table in which it is entered, or 0
  ThreadId thread;
  uint8_t type;
  bool marked;
  bool released;
  bool held;  // by NOFREE
  uint8_t recordings;
};

static_assert(sizeof(Record) <= kSideBytes);

inline bool hasRecord(Slot slot) { return slot && slot.block->has(kRecorded); }
inline Record& recordOf(Slot slot) { return *static_cast<Record*>(slot.span->sideOf(*slot.block)); }

inline void noteHeld(Slot slot, bool held) { recordOf(slot).held = held; }

// For any block: one that the library has not seen made has index 0.
Record describe(Slot slot);

Status statusOf(Slot slot);

// The stack of the last call that changed the block.
inline SiteId stackSiteOf(Slot slot) { return describe(slot).released ? slot.block->freeSite : slot.block->site; }

// The allocated or freed block that contains `pointer`, if there is one.
Slot blockAround(const void* pointer);

// The heap as mpatrol's manual describes it: allocated blocks, freed ones, and free memory between them.
struct Region {
  Range range;
  Status status;
  Slot slot;  // none for free memory
};

// In the order of their addresses. Blocks that the library has not seen made are left out.
void listRegions(InternalVector<Region>& regions);

// The free memory around `address`; empty if it is not free.
Range freeRangeAt(Address address);

Tally tallyFree();

}  // namespace mpatrol::library
