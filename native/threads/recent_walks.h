// A walk up the stack depends only on where it starts and on the words that it reads. A loop that allocates repeats the
// same walk, so comparing those words again is enough to know its site.
#pragma once

#include "heap/block.h"
#include "threads/last_walk.h"

namespace mpatrol {

struct alignas(64) RecentWalk {
  // A shorter walk repeats a word.
  static constexpr uint32_t kFewestWords = 3;
  static constexpr uint32_t kMostWords = 21;

  Registers start;
  Address fpMask;  // 0 unless the walk depends on the frame pointer that it starts with
  SiteId site;
  uint32_t epoch;  // of what is known about code
  uint32_t count;
  SiteId candidate;  // of the latest walk that was not this one
  StackWord words[kMostWords];

  // The words are compared innermost first, so each lies in a frame that is known to exist.
  MP_INLINE bool isRepeatedBy(const Registers& caller, uint32_t now) const {
    const Address moved = (start.pc ^ caller.pc) | (start.sp ^ caller.sp) | ((start.fp ^ caller.fp) & fpMask);
    if (MP_UNLIKELY(moved != 0 || epoch != now)) return false;
#pragma GCC unroll 3
    for (size_t index = 0; index < kFewestWords; index++) {
      if (MP_UNLIKELY(words[index].hasChanged())) return false;
    }
    for (size_t index = kFewestWords; index < count; index++) {
      if (MP_UNLIKELY(words[index].hasChanged())) return false;
    }
    return true;
  }
};

struct RecentWalks {
  RecentWalk entries[32];

  MP_INLINE RecentWalk& entryOf(const Registers& caller) {
    return entries[(caller.pc + caller.sp * 64) * kHashFactor >> 59];
  }
};

}  // namespace mpatrol
