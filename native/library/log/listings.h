// The lists that the log ends with, and that a program may ask for at any time. They need the lock.
#pragma once

#include "library/blocks/record.h"
#include "library/files/output.h"

namespace mpatrol::library {

// The freed blocks, or the allocated ones that are not marked, in the order that they were made.
void putBlocks(Output& out, Status status);
void putFreeMemory(Output& out);
void putMemoryMap(Output& out);
void putSymbols(Output& out);
// The arguments are those of __mp_leaktable.
void putLeakTable(Output& out, size_t limit, int which, unsigned flags);

__mp_heapinfo measureHeap();

// The settings and the statistics.
void putSummary(Output& out);

}  // namespace mpatrol::library
