// Node's own accesses are not checked, so the ranges that an addon gives it are checked as they are handed over.
#pragma once

#include "checks/ranges.h"
#include "node/napi.h"

namespace mpatrol {

struct NapiCaller {
  const char* function;
  const Registers& caller;

  MP_INLINE Operation operation() const { return {function, MisuseCode::ILLMEM, caller}; }
};

// How many items fit from there to the end of the block.
MP_INLINE size_t itemsAt(Address pointer, size_t itemSize) { return Operation::roomAt(pointerTo(pointer)) / itemSize; }

MP_INLINE void checkItems(const NapiCaller& caller, Address items, size_t count, size_t itemSize, Access access) {
  // Node refuses a negative length, and touches nothing.
  if (count <= INT32_MAX) caller.operation().expect(pointerTo(items), count * itemSize, access);
}

// For items that Node copies into a JavaScript value.
MP_INLINE void checkContents(const NapiCaller& caller, Address items, size_t count, size_t itemSize) {
  checkItems(caller, items, count, itemSize, Access::Read);
  if (count <= INT32_MAX) caller.operation().expectWritten(pointerTo(items), count * itemSize);
}

// Returns the length to use: text with no zero ends at its block's edge.
template <typename Character>
MP_INLINE size_t checkText(const NapiCaller& caller, Address text, size_t length) {
  if (length != NAPI_AUTO_LENGTH) {
    checkContents(caller, text, length, sizeof(Character));
    return length;
  }
  if (Operation::roomAt(pointerTo(text)) == SIZE_MAX) return length;
  const size_t room = itemsAt(text, sizeof(Character));
  const auto* first = pointerTo<Character>(text);
  if (const auto* end = std::find(first, first + room, Character{0}); end != first + room) {
    caller.operation().expectWritten(first, addressOf(end) - text);
    return length;
  }
  return caller.operation().expect(first, (room + 1) * sizeof(Character), Access::Read) ? length : room;
}

}  // namespace mpatrol
