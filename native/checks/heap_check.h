#pragma once

#include "threads/thread.h"

namespace mpatrol {

enum class CheckDepth : uint8_t {
  Routine,   // tracked blocks; on a large heap, only every so often
  Thorough,  // tracked blocks
  Whole,     // also Node's own blocks, and freed ones that have left quarantine
};

// A routine check is complete while there are at most this many tracked blocks, a KiB of freed memory counting as 16.
constexpr size_t kRoutineBlocks = 500'000;

// Reports and repairs all damage, and closes the guard pages that faults have opened. Other threads may run meanwhile.
// Returns false where it skipped its turn.
bool checkHeap(Thread& thread, CheckDepth depth);

// Leaves what is in quarantine now out of routine checks, if that is more than this much.
constexpr size_t kFreedBytesCarriedOver = 1 * kMiB;
void ageQuarantine();

Tally ownedAtLastCheck();

void forCheckLocks(LockAction action);

}  // namespace mpatrol
