// A pointer library shows JavaScript the memory of other addons, and keeps an index of the addresses it has shown.
// It frees none of that memory, so its index must not keep it alive. While JavaScript holds a view, the host does.
#pragma once

#include "heap/block.h"

namespace mpatrol {

// The code at `caller` has wrapped the memory at `data` in an external buffer.
void noteView(Address caller, Address data);

// Whether `record` belongs to a binary that only views `viewed`, which has the flag kViewed.
bool onlyViews(const Block& record, const Block& viewed);

}  // namespace mpatrol
