// Holds addons' work back until the thread that queued it has collected garbage.
//
// The work is queued as ever, and waits on the pool's thread that takes it. So to libuv and N-API it is only slow, and
// cancelling, deleting and exiting need no care. All work that comes meanwhile waits behind it, in order. If the
// holder waits for anything, or computes for long, the gate opens by itself: it may be waiting for that very work.
#pragma once

#include "threads/thread.h"

namespace mpatrol {

// Closes the gate, and returns the number of this hold. That is 0 while another thread has it closed.
uint32_t holdWork(Thread& thread);
bool isHoldingWork(const Thread& thread, uint32_t hold);
// Whether work that is queued now could overtake some that is held.
bool isGateInUse();

// The time between these two is the core's own, and does not count against the holder.
void beginCollecting(const Thread& thread);
void endCollecting(const Thread& thread);

// If the thread's hold has lasted, calls `last(hold)` while none of its work can start, and opens the gate.
void releaseWork(const Thread& thread, Visitor<uint32_t> last);

// On the pool.
void runBehindGate(Visitor<> work);

}  // namespace mpatrol
