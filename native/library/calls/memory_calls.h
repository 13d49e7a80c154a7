// What the library adds to the mem* functions: their entries in the log, their totals, and two diagnostics.
#pragma once

#include "checks/ranges.h"
#include "library/call.h"

namespace mpatrol::library {

// For a call through mpatrol.h. Returns whether it is to go ahead.
bool admit(Call& call, const Operands& operands);
void countBytes(Operands::Work work, size_t bytes);

// Counts and logs the other calls too: in a plain program always, and in a worker where the options ask for that.
void observeMemoryOperations();

}  // namespace mpatrol::library
