// A pointer that was read from unwritten or freed memory, or from guard bytes, is made of their pattern.
#pragma once

#include "checks/detail.h"
#include "heap/style.h"

namespace mpatrol {

// The pattern that `pointer` has come from, if any. A field's offset or an index may have been added.
inline DetailName nameOfPatternIn(Address pointer) {
  const auto isNear = [pointer](Pattern pattern) {
    constexpr Address kReach = Address{1} << 32;
    // arm64 does not tell the top byte of an address.
    constexpr Address kTold = ~Address{0} >> 8;
    // Small numbers of either sign lie near these.
    if (pattern == 0 || pattern == ~Pattern{0}) return false;
    for (Address phase = 0; phase < sizeof pattern; phase++) {
      if (((pointer - patternAt(phase, pattern) + kReach) & kTold) < 2 * kReach) return true;
    }
    return false;
  };
  const Style& style = styles[currentStyle];
  if (isNear(style.allocPattern)) return DetailName::UnwrittenPointer;
  if (isNear(style.freePattern)) return DetailName::FreedPointer;
  return isNear(style.guardPattern) ? DetailName::GuardPointer : DetailName::None;
}

}  // namespace mpatrol
