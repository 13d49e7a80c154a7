// Getting memory for a call, within the limits that the options set.
#pragma once

#include "allocator/making.h"
#include "library/call.h"
#include "library/calls/turn.h"

namespace mpatrol::library {

// Says whose the call's block will be, and sets the call's site. It precedes the session.
Attribution attributeCall(Call& call);

// These two need a turn. `replaced` is the size of a block that the new one takes the place of.
bool isGranted(const Call& call, const Attribution& attribution, size_t replaced);
// As `makeBlock`. When memory runs out it gives up the blocks that NOFREE holds.
Slot obtain(Thread& thread, const Call& call, const Attribution& attribution, size_t headroom);

// Starts the sequence of FAILFREQ afresh.
void seedFailures();

// After an attempt that got no memory: calls the program's handler, and returns whether to try again. If not, it
// reports the failure, sets errno, and ends the program for a function that cannot return null.
bool recovers(Call& call, unsigned attempts);

// Replaces the new-handler too. Returns the previous handler.
__mp_nomemoryhandler setNoMemoryHandler(__mp_nomemoryhandler handler);

}  // namespace mpatrol::library
