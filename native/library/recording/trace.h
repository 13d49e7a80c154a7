// The file that mptrace reads. docs/commands.md has its format.
#pragma once

#include "library/recording/recording.h"

namespace mpatrol::library {

// The first event opens the file.
void traceAllocation(const Recorded& block);
void traceResize(const Recorded& block, size_t oldSize);
void traceRelease(const Recorded& block);

bool hasTrace();
void endTrace();
// Lets go of the file without writing to it. The next event starts a new one.
void dropTrace();

}  // namespace mpatrol::library
