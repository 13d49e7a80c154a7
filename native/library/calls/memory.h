// The memory operations.
#pragma once

#include "checks/ranges.h"
#include "library/call.h"

namespace mpatrol::library {

// For a call through mpatrol.h. Counts, logs and checks the operation, and returns how many bytes of it to do.
size_t admit(__mp_alloctype type, const Registers& wrapper, const __mp_source& source, const Operands& operands);

// Counts and logs the other calls too: outside Jest always, and under it where the options ask for that.
void observeMemoryOperations();

}  // namespace mpatrol::library
