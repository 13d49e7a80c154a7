// Lets libc and the kernel work on watched blocks, whose last page is closed.
#pragma once

#include "platform/address.h"

namespace mpatrol {

// From now on, each system call that libc makes finds the blocks that it is given open. It holds for every thread and
// cannot be undone. Returns null, or else why it cannot be done here. Calling it again changes nothing. It may
// allocate.
const char* startWatchedCalls();

// Whether libc has made a block with this stack for its own use. It touches some of those with every signal blocked,
// where a fault is fatal. False before `startWatchedCalls`.
bool isKeptByLibc(const Address* frames, size_t depth);

// Whether a block at this address is beyond the reach of `startWatchedCalls`. False before it.
bool escapesWatchedCalls(Address address);

}  // namespace mpatrol
