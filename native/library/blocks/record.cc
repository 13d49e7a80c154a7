#include "library/blocks/record.h"

#include <algorithm>

#include "library/call.h"

namespace mpatrol::library {
namespace {

template <typename Visit>
void forEachRegionOf(Span& span, Visit&& visit) {
  if (span.paged && span.blocks->current() == State::Empty) return;
  const uint32_t carved = span.carved.load(std::memory_order_acquire);
  Range free;
  const auto endFree = [&] {
    if (free.size() != 0) visit(Region{free, Status::Free, {}});
    free = {};
  };
  for (uint32_t index = 0; index < carved; index++) {
    const Slot slot{&span, span.blocks + index};
    const Status status = statusOf(slot);
    if (status == Status::Free) {
      const Range bytes = span.slotOf(*slot.block);
      free = {free.size() == 0 ? bytes.begin : free.begin, bytes.end};
      continue;
    }
    endFree();
    if (hasRecord(slot)) visit(Region{{slot.block->address, slot.block->end()}, status, slot});
  }
  if (!span.paged && carved < span.slotCount) {
    const Address begin = free.size() == 0 ? span.range.begin + carved * span.slotSize : free.begin;
    free = {begin, span.range.begin + span.slotCount * span.slotSize};
  }
  endFree();
}

template <typename Visit>
void forEachRegion(Visit&& visit) {
  for (Span* span = newestSpan(Arena::Tracked); span != nullptr; span = span->older) forEachRegionOf(*span, visit);
}

}  // namespace

Record describe(Slot slot) {
  if (hasRecord(slot)) return recordOf(slot);
  Record record{};
  record.event = slot.block->event;
  record.name = nameOf(slot.block->kind);
  record.type = typeOf(slot.block->kind);
  return record;
}

Status statusOf(Slot slot) {
  const State state = slot.block->current();
  if (state == State::Live || (state == State::Busy && !describe(slot).released)) return Status::Allocated;
  return describe(slot).held ? Status::Freed : Status::Free;
}

Slot blockAround(const void* pointer) {
  const Slot slot = slotAt(addressOf(pointer));
  if (!slot || statusOf(slot) == Status::Free) return {};
  return addressOf(pointer) - slot.block->address < std::max<size_t>(slot.block->size, 1) ? slot : Slot{};
}

void listRegions(InternalVector<Region>& regions) {
  forEachRegion([&regions](const Region& region) { regions.push(region); });
  std::sort(regions.begin(), regions.end(),
            [](const Region& a, const Region& b) { return a.range.begin < b.range.begin; });
}

Range freeRangeAt(Address address) {
  const Slot slot = slotAt(address);
  Range found;
  if (!slot || slot.span->arena != Arena::Tracked) return found;
  forEachRegionOf(*slot.span, [&](const Region& region) {
    if (region.status == Status::Free && region.range.contains(address)) found = region.range;
  });
  return found;
}

Tally tallyFree() {
  Tally tally{};
  forEachRegion([&tally](const Region& region) {
    if (region.status == Status::Free) tally.add(region.range.size());
  });
  return tally;
}

}  // namespace mpatrol::library
