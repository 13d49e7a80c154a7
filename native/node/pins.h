// An addon may give Node a handle as the data of something else, and get it back from there. Node's pointers keep
// no handle alive, so such a one is pinned for as long as Node has it.
#pragma once

#include "heap/page_map.h"

namespace mpatrol {

MP_INLINE Block* handleAt(Address handle) {
  Block* block = slotAt(handle).block;
  return block != nullptr && block->has(kHandle) && block->address == handle ? block : nullptr;
}

// Its owner may keep a tag in the low bits.
MP_INLINE Block* handleIn(Address data) { return handleAt(alignDown(data, sizeof data)); }
MP_INLINE bool isHandle(Address data) { return handleIn(data) != nullptr; }

// They count, and do nothing to data that is no handle.
void pin(Address data);
void unpin(Address data);

}  // namespace mpatrol
