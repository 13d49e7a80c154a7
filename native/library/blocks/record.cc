#include "library/blocks/record.h"

#include <algorithm>

#include "library/call.h"

namespace mpatrol::library {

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

}  // namespace mpatrol::library
