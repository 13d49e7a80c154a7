// Blocks on pages of their own: the large ones, and those that get guard pages.
#pragma once

#include "heap/page_map.h"

namespace mpatrol {

// The span's `data` holds at least `bytes`, starts at a multiple of `alignment`, and reads as zeros. A guarded span
// has an inaccessible page on each side. There is no slot when the kernel refuses.
Slot takePages(Arena arena, size_t bytes, size_t alignment, bool guarded);

// The block must be Busy, and is Empty afterwards.
void givePages(Span& span);

// Each guarded span costs two of the mappings that the kernel allows a process.
size_t guardedSpanCount();
size_t guardedSpanLimit();

void forPageLocks(LockAction action);

}  // namespace mpatrol
