// Finds bytes of an owned block that still hold its fill pattern as they leave native code.
#pragma once

#include "heap/page_map.h"
#include "heap/patterns.h"
#include "heap/policy.h"
#include "platform/registers.h"

namespace mpatrol {

// A shorter run may be the padding of a structure.
constexpr size_t kShortestUnwritten = 16;

struct Unwritten {
  Address first = 0;
  size_t bytes = 0;  // in all runs together
};

// A copy may have shifted the pattern, so it counts at any phase.
Unwritten findUnwritten(Range range, Pattern pattern);

void checkWrittenSlowly(const char* operation, const Registers& caller, Slot slot, Range range);

// For a range that `operation` gives to JavaScript or to a descriptor.
MP_INLINE void checkWritten(const char* operation, const Registers& caller, const void* bytes, size_t size) {
  if (size < kShortestUnwritten || !policy.reportsToWorker) return;
  const Slot slot = slotAt(addressOf(bytes));
  if (!slot || !slot.block->has(kOwned)) return;
  checkWrittenSlowly(operation, caller, slot, {addressOf(bytes), addressOf(bytes) + size});
}

// For a copy, which gives its bytes to JavaScript if its target is a Buffer.
MP_INLINE void checkWrittenIfShown(const char* operation, const Registers& caller, const void* target,
                                   const void* source, size_t size) {
  const Block* block = size < kShortestUnwritten ? nullptr : slotAt(addressOf(target)).block;
  if (MP_UNLIKELY(block != nullptr && block->kind == Kind::Buffer)) checkWritten(operation, caller, source, size);
}

}  // namespace mpatrol
