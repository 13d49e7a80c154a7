// Takes over the calls that do not come through mpatrol.h.
#pragma once

#include "include/mpatrol/types.h"

namespace mpatrol::library {

// From now on the library sees each owned call, and all that the detectors find.
void observeHeap();

// Gives this thread's `delete` a source line, until it is given null. Returns the one before.
const __mp_source* setDeletionSource(const __mp_source* source);

}  // namespace mpatrol::library
