// How tracked blocks are guarded and filled. A block keeps the style that it was made with.
#pragma once

#include "heap/patterns.h"
#include "heap/policy.h"
#include "heap/span.h"

namespace mpatrol {

struct Style {
  size_t guardSize;   // the least on each side
  size_t guardReach;  // where the slot has room to spare, a guard grows up to this
  size_t fillLimit;   // a new block is filled this far, so that a huge one stays untouched
  Pattern guardPattern;
  Pattern allocPattern;
  Pattern freePattern;
  bool preserve;  // a freed block keeps its contents

  // Tests take Buffer.allocUnsafe() for data of any value, so a Buffer must not pass for unwritten.
  MP_INLINE Pattern patternOfNew(bool owned) const {
    return owned || allocPattern != kUnwritten ? allocPattern : Policy().allocPattern;
  }
};

constexpr Style kDefaultStyle{
    16, 256, workerPolicy().fillLimit, repeatByte(0xAA), Policy().allocPattern, repeatByte(0x55), false};
// Node's own blocks have guards of one size, which keeps their path short.
constexpr Style kPlainStyle{16, 16, 0, kDefaultStyle.guardPattern, 0, kDefaultStyle.freePattern, false};

constexpr size_t kStyles = 8;
extern Style styles[kStyles];
extern std::atomic<uint8_t> currentStyle;

// Applies to blocks made from now on. Returns false once `kStyles` different ones have been used.
bool adoptStyle(const Style& style);

// The deep level pays for filling large blocks too.
void fillFar(bool far);

MP_INLINE const Style& styleOf(const Span& span, const Block& block) {
  return span.arena == Arena::Plain ? kPlainStyle : styles[block.style];
}

struct Guards {
  Range front;
  Range rear;
};

MP_INLINE Guards guardsOf(const Span& span, const Block& block, const Style& style) {
  const Range slot = span.slotOf(block);
  const size_t front = block.address - slot.begin;
  const size_t rear = slot.end - block.end();
  return {{block.address - (front < style.guardReach ? front : style.guardReach), block.address},
          {block.end(), block.end() + (rear < style.guardReach ? rear : style.guardReach)}};
}

MP_INLINE void writeGuards(const Span& span, const Block& block, const Style& style) {
  const Guards guards = guardsOf(span, block, style);
  fill(guards.front, style.guardPattern);
  fill(guards.rear, style.guardPattern);
}

}  // namespace mpatrol
