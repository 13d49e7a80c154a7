// From any address to its span and block, in constant time and with no lock.
#pragma once

#include "heap/span.h"

namespace mpatrol {

constexpr unsigned kGranuleShift = 16;
constexpr size_t kGranule = size_t{1} << kGranuleShift;
constexpr unsigned kLeafShift = 32;
constexpr size_t kLeafEntries = size_t{1} << (kLeafShift - kGranuleShift);

using PageMapLeaf = std::atomic<Span*>;
extern std::atomic<PageMapLeaf*> pageMapRoot[size_t{1} << (kAddressBits - kLeafShift)];

// Stands for the core's own memory. It has no slot.
extern Span internalSpan;

MP_INLINE Span* spanAt(Address address) {
  if (MP_UNLIKELY(address > kAddressMask)) return nullptr;
  const PageMapLeaf* leaf = pageMapRoot[address >> kLeafShift].load(std::memory_order_acquire);
  return leaf == nullptr ? nullptr : leaf[(address >> kGranuleShift) % kLeafEntries].load(std::memory_order_acquire);
}

struct Slot {
  Span* span = nullptr;
  Block* block = nullptr;

  explicit operator bool() const { return block != nullptr; }
};

// The slot that holds `address`, guard bytes and guard pages included. Its block may be in any state.
MP_INLINE Slot slotAt(Address address) {
  Span* span = spanAt(address);
  if (span == nullptr) return {};
  const size_t index = span->indexOf(address);
  return index < span->slotCount ? Slot{span, span->blocks + index} : Slot{};
}

// `range` is made of whole granules. Returns false when there is no memory for the map itself.
bool assignGranules(Range range, Span* span);

}  // namespace mpatrol
