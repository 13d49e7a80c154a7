#include "heap/placement.h"

#include "platform/system.h"

namespace mpatrol {

Slot placeOnPages(Arena arena, const Shape& shape, const Style& style) {
  const bool guarded = shape.guardedEnd != GuardedEnd::None;
  const size_t front = guarded ? 0 : alignUp(style.guardSize, std::max(shape.alignment, kSlotAlignment));
  const size_t bytes = guarded ? shape.size : front + shape.size + style.guardSize + shape.headroom;
  // A block of no bytes still gets a page, so that its address is its own.
  const Slot slot = takePages(arena, std::max<size_t>(bytes, 1), shape.alignment, guarded);
  if (!slot) return {};
  Block& block = *slot.block;
  block.claim();
  const Range data = slot.span->data;
  block.address =
      shape.guardedEnd == GuardedEnd::Upper ? alignDown(data.end - shape.size, shape.alignment) : data.begin + front;
  block.size = shape.size;
  writeGuards(*slot.span, block, style);
  return slot;
}

bool hasRoomFor(const Span& span, const Block& block, size_t size) {
  const size_t room = span.slotOf(block).end - block.address;
  const size_t guard = span.guarded ? 0 : styleOf(span, block).guardSize;
  return size <= room && guard <= room - size;
}

bool fitsInPlace(const Span& span, const Block& block, size_t size) {
  return !span.guarded && hasRoomFor(span, block, size) && size >= (span.slotOf(block).end - block.address) / 2;
}

}  // namespace mpatrol
