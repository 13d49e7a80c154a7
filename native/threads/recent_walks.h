// A walk up the stack depends only on where it starts and on the words that it reads. A loop that allocates repeats the
// same walk, so comparing those words again is enough to know its site.
#pragma once

#include "platform/registers.h"

namespace mpatrol {

struct Site;

struct RecentWalk {
  static constexpr uint32_t kMostWords = 16;

  Registers start;
  Site* site;      // null unless the walk is whole, and its call owned
  uint32_t epoch;  // of what is known about code
  uint16_t words;
  bool usesFp;
  int32_t offsets[kMostWords];  // from the stack pointer
  Address values[kMostWords];

  // The words are compared innermost first, so each lies in a frame that is known to exist.
  MP_INLINE bool isRepeatedBy(const Registers& caller, uint32_t now) const {
    if (start.pc != caller.pc || start.sp != caller.sp || site == nullptr || epoch != now) return false;
    if (usesFp && start.fp != caller.fp) return false;
    for (uint32_t index = 0; index < words; index++) {
      if (load<Address>(caller.sp + static_cast<Address>(offsets[index])) != values[index]) return false;
    }
    return true;
  }

  // `slot` is 0 for the frame pointer that the walk began with.
  MP_INLINE void dependOn(Address slot) {
    if (slot == 0) {
      usesFp = true;
    } else if (words++ < kMostWords) {
      offsets[words - 1] = static_cast<int32_t>(slot - start.sp);
      values[words - 1] = load<Address>(slot);
    }
  }
};

struct RecentWalks {
  RecentWalk entries[32];

  MP_INLINE RecentWalk& entryOf(const Registers& caller) {
    return entries[(caller.pc + caller.sp * 64) * kHashFactor >> 59];
  }
};

}  // namespace mpatrol
