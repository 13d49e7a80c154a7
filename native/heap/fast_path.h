// Most blocks are small, ask for no special alignment and have the default guards. Such a block starts 16 bytes
// into its slot, so its patterns can be written and read a whole vector at a time, with no look at its span or style.
#pragma once

#include "heap/size_classes.h"
#include "heap/style.h"

namespace mpatrol::fast_path {

constexpr size_t kStep = sizeof(PatternPair);
constexpr size_t kLargestSlot = 1 * kKiB;
constexpr size_t kLargest = kLargestSlot - 2 * kStep;
static_assert(kDefaultStyle.guardSize == kStep && kPlainStyle.guardReach == kStep && kSlotAlignment == kStep);

constexpr Pattern kGuard = kDefaultStyle.guardPattern;
constexpr Pattern kFree = kDefaultStyle.freePattern;

// A block of up to this size is short.
constexpr size_t kShort = kShortestRun;
// Its rear guard takes at most two steps, and that of a longer one a step and a tail.
static_assert(slotSizeOf(sizeClassOf(kShort + 2 * kStep)) == kShort + 2 * kStep);
static_assert(kLargestSlot - slotSizeOf(sizeClassOf(kLargestSlot) - 1) <= kTail);

// Read at an offset, this is a short freed block with the start of its rear guard. It is not constant, or compilers
// would build each vector of its patterns anew, in three instructions.
alignas(kShort) inline Pattern freedImage[] = {kFree, kFree, kFree, kFree, kFree, kFree, kFree, kFree, kGuard, kGuard};

MP_INLINE Pattern freePattern() { return freedImage[0]; }
MP_INLINE Pattern guardPattern() { return freedImage[kShort / kWord]; }
MP_INLINE PatternPair guardPair() { return load<PatternPair>(addressOf(freedImage) + kShort); }

struct SlotClass {
  uint16_t index;
  uint16_t size;
};

MP_INLINE SlotClass classOf(size_t size) {
  struct Table {
    SlotClass of[kLargest / kStep + 1];
  };
  static constexpr Table kClasses = [] {
    Table table{};
    for (size_t steps = 0; steps <= kLargest / kStep; steps++) {
      const size_t index = sizeClassOf((steps + 2) * kStep);
      table.of[steps] = {static_cast<uint16_t>(index), static_cast<uint16_t>(slotSizeOf(index))};
    }
    return table;
  }();
  return kClasses.of[(size + kStep - 1) / kStep];
}

// A block with its guards. That of a tracked block reaches to the end of its slot.
struct Layout {
  Address address;
  size_t size;
  size_t slotSize;

  Address end() const { return address + size; }
  Range slot() const { return {address - kStep, address - kStep + slotSize}; }
};

// Visits the vectors of a short block, some more than once. The last may reach past its end.
template <typename Visit>
MP_INLINE void forEachShortOffset(size_t size, const Visit& visit) {
  const size_t edge = alignDown(size, kStep);
#pragma GCC unroll 4
  for (size_t offset = 0; offset < kShort; offset += kStep) visit(offset < edge ? offset : edge);
}

// It must come before the rear guard is written.
MP_INLINE void fillShort(Address address, size_t size, Pattern pattern) {
  forEachShortOffset(size, [&](size_t offset) { store(address + offset, PatternPair{pattern, pattern}); });
}

// One of Node's blocks has no more than these.
MP_INLINE void writeNearGuards(Address address, size_t size) {
  store(address - kStep, guardPair());
  store(address + size, guardPair());
}

MP_INLINE PatternPair damageToNearGuards(Address address, size_t size) {
  return (load<PatternPair>(address - kStep) ^ guardPair()) | (load<PatternPair>(address + size) ^ guardPair());
}

// Fills a new block, and writes its guards.
template <typename Known>
MP_INLINE void layOut(Known known, const Layout& layout, Pattern pattern) {
  if (layout.size <= kShort) {
    fillShort(layout.address, layout.size, pattern);
    store(layout.slot().end - kStep, guardPair());
  } else {
    const auto work = [](auto width, Range slot, Address end, Pattern body) {
      decltype(width)::Vectors::fillTail(slot, guardPattern());
      decltype(width)::Vectors::fill({slot.begin + kStep, alignUp(end, kStep)}, body);
    };
    withVectors(known, work, layout.slot(), layout.end(), pattern);
  }
  writeNearGuards(layout.address, layout.size);
}

template <typename Known>
MP_INLINE bool isIntact(Known known, const Layout& layout, bool freed) {
  PatternPair damage = damageToNearGuards(layout.address, layout.size);
  if (layout.size <= kShort) {
    damage |= load<PatternPair>(layout.slot().end - kStep) ^ guardPair();
    const Address image = addressOf(freedImage) + kShort - layout.size;
    const auto compare = [&](size_t offset) {
      damage |= load<PatternPair>(layout.address + offset) ^ load<PatternPair>(image + offset);
    };
    if (freed) forEachShortOffset(layout.size, compare);
  } else {
    const auto work = [](auto width, Range slot, Address end, bool withBody) {
      typename decltype(width)::Vectors vectors;
      {
        // The tail may start in the block, which its program may be writing.
        [[maybe_unused]] const RacingReads racing;
        vectors.compareTail(slot, end, guardPattern());
      }
      if (withBody) vectors.compare({slot.begin + kStep, end}, freePattern());
      return vectors.difference();
    };
    damage |= withVectors(known, work, layout.slot(), layout.end(), freed);
  }
  return isNone(damage);
}

template <typename Known>
MP_INLINE void poison(Known known, Address address, size_t size) {
  if (size > kShort) return fillRun(known, {address, address + size}, freePattern());
  fillShort(address, size, freePattern());
  store(address + size, guardPair());
}

// Asks for the lines of a slot that is soon to be read and written.
MP_INLINE void prefetch(Address address, size_t slotSize) {
  constexpr size_t kLines = 8;
  const Address begin = address - kStep;
  __builtin_prefetch(pointerTo(begin), 1);
  __builtin_prefetch(pointerTo(begin + slotSize - 1), 1);
  if (slotSize <= kShort + 2 * kStep) return;
#pragma GCC unroll 8
  for (size_t line = 1; line < kLines; line++) __builtin_prefetch(pointerTo(begin + line * (slotSize / kLines)), 1);
}

}  // namespace mpatrol::fast_path
