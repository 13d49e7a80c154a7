// Most blocks are small, ask for no special alignment and have the default guards. Such a block starts 16 bytes
// into its slot, so its patterns can be written and read a whole vector at a time, with no look at its span or style.
#pragma once

#include "heap/size_classes.h"
#include "heap/style.h"

namespace mpatrol::fast_path {

constexpr size_t kStep = sizeof(PatternPair);
constexpr size_t kLargest = 1 * kKiB - 2 * kStep;
static_assert(kDefaultStyle.guardSize == kStep && kPlainStyle.guardReach == kStep && kSlotAlignment == kStep);

constexpr Pattern kGuard = kDefaultStyle.guardPattern;
constexpr Pattern kFree = kDefaultStyle.freePattern;
constexpr PatternPair kGuards{kGuard, kGuard};
constexpr PatternPair kFrees{kFree, kFree};

// Read at an offset, this is the end of a freed block with the start of its rear guard.
inline constexpr Pattern kFreedEdge[] = {kFree, kFree, kGuard, kGuard};

constexpr size_t classOf(size_t size) { return sizeClassOf(size + 2 * kStep); }

// It may write up to a vector past `size`, and so must come before the rear guard is written.
MP_INLINE void fillBody(Address address, size_t size, PatternPair pair) {
  const Address end = address + size;
  for (; address + kStep <= end; address += 2 * kStep) {
    store(address, pair);
    store(address + kStep, pair);
    asm("" : "+r"(address));  // Keeps the compiler from making a call of memset out of this.
  }
  store(alignDown(end, kStep), pair);
}

// `last` is where the last vector of the rear guard starts.
MP_INLINE void writeGuards(Address address, size_t size, Address last) {
  store(address - kStep, kGuards);
  store(address + size, kGuards);
  for (Address at = address + size + kStep; at < last; at += kStep) store(at, kGuards);
  store(last, kGuards);
}

MP_INLINE PatternPair damageToGuards(Address address, size_t size, Address last) {
  PatternPair damage = (load<PatternPair>(address - kStep) ^ kGuards) | (load<PatternPair>(address + size) ^ kGuards);
  for (Address at = address + size + kStep; at < last; at += kStep) damage |= load<PatternPair>(at) ^ kGuards;
  return damage | (load<PatternPair>(last) ^ kGuards);
}

MP_INLINE PatternPair damageToFreedBody(Address address, size_t size) {
  const Address edge = address + alignDown(size, kStep);
  PatternPair damage = load<PatternPair>(edge) ^ load<PatternPair>(addressOf(kFreedEdge) + kStep - size % kStep);
  for (; address < edge; address += kStep) damage |= load<PatternPair>(address) ^ kFrees;
  return damage;
}

// Where the last vector of a tracked block's rear guard starts. One of Node's has only one, at its end.
constexpr Address lastGuardOf(Address address, size_t slotSize) { return address + slotSize - 2 * kStep; }

MP_INLINE bool isIntact(const Block& block, Address last, bool freed) {
  PatternPair damage = damageToGuards(block.address, block.size, last);
  if (freed) damage |= damageToFreedBody(block.address, block.size);
  return (damage[0] | damage[1]) == 0;
}

MP_INLINE void poison(const Block& block) {
  const Address end = block.end();
  fillBody(block.address, block.size, kFrees);
  store(end, kGuards);
}

}  // namespace mpatrol::fast_path
