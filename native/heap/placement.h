// Gives a block its place in memory.
#pragma once

#include "heap/slabs.h"
#include "heap/style.h"

namespace mpatrol {

// Which end of a block touches an inaccessible page.
enum class GuardedEnd : uint8_t {
  None,
  Upper,  // as closely as its alignment allows
  Tight,  // the upper one, with no regard to alignment
  Lower,
  Apart,  // neither: it has guard bytes at both, and its pages serve only to be closed once it is freed
  // These two keep their alignment, and end inside a page that checks/watch.h closes.
  Watched,     // the lower end touches a guard page
  WatchedEnd,  // as few bytes as can be lie in the closed page
};

constexpr bool isWatched(GuardedEnd end) { return end == GuardedEnd::Watched || end == GuardedEnd::WatchedEnd; }

struct Shape {
  size_t size;
  size_t alignment;
  GuardedEnd guardedEnd = GuardedEnd::None;
  size_t headroom = 0;  // for a large block that is likely to grow
};

constexpr size_t kLargestBlock = size_t{1} << (kAddressBits - 2);

// For a block on pages of its own: a large one, or one that gets a guard page.
Slot placeOnPages(Arena arena, const Shape& shape, const Style& style);
// The block must be Busy and on pages of its own. It is Empty afterwards.
void givePages(Span& span);

// Each guarded span costs two of the mappings that the kernel allows a process.
size_t guardedSpanCount();
size_t guardedSpanLimit();

void forPageLocks(LockAction action);

// What a block needs of a slot. Even one of no bytes and no guards must start inside it.
MP_INLINE size_t slotBytesFor(const Shape& shape, const Style& style) {
  const size_t padding = shape.alignment > kSlotAlignment ? shape.alignment - kSlotAlignment : 0;
  return alignUp(style.guardSize, kSlotAlignment) + padding + std::max<size_t>(shape.size + style.guardSize, 1);
}

// Returns a Busy block with its address, size and guards set, or none when memory has run out. A paged block reads as
// zeros.
MP_INLINE Slot placeBlock(SlabCache& cache, Arena arena, const Shape& shape, const Style& style) {
  if (MP_UNLIKELY((shape.size | shape.alignment) >= kLargestBlock)) return {};
  const size_t front = alignUp(style.guardSize, kSlotAlignment);
  const size_t bytes = slotBytesFor(shape, style);
  if (MP_UNLIKELY(shape.guardedEnd != GuardedEnd::None || bytes > kLargestSlot))
    return placeOnPages(arena, shape, style);

  const Slot slot = takeSlot(cache, arena, sizeClassOf(bytes));
  if (MP_UNLIKELY(!slot)) return {};
  Block& block = *slot.block;
  block.claim();
  block.flags.store(0, std::memory_order_relaxed);
  block.address = alignUp(slot.span->slotOf(block).begin + front, shape.alignment);
  block.size = shape.size;
  writeGuards(*slot.span, block, style);
  return slot;
}

// Whether a block can take a new size where it is.
bool hasRoomFor(const Span& span, const Block& block, size_t size);
// The same, without wasting most of its slot or leaving its guard page behind.
bool fitsInPlace(const Span& span, const Block& block, size_t size);

// Lets the memory of a Busy block be used again.
MP_INLINE void vacate(SlabCache& cache, Span& span, Block& block) {
  if (MP_UNLIKELY(span.paged)) return givePages(span);
  block.publish(State::Spare);
  giveSlot(cache, span, block);
}

}  // namespace mpatrol
