// Both need a session.
#pragma once

#include "include/mpatrol/types.h"
#include "library/files/output.h"

namespace mpatrol::library {

__mp_heapinfo measureHeap();

// The settings and the statistics.
void putSummary(Output& out);

}  // namespace mpatrol::library
