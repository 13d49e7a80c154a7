// The last steps of a release. They need a session.
#pragma once

#include "heap/page_map.h"
#include "library/call.h"
#include "threads/thread.h"

namespace mpatrol::library {

// Under LOGFREES.
void logRelease(Call& call, const void* pointer);

// Frees a Busy block, which may be anybody's.
void releaseClaimed(Thread& thread, Slot slot, const Call& call);
// The same for a block that is in no count any more.
void retire(Thread& thread, Slot slot, const Call& call);

// Calls __mp_trap.
void stop();

}  // namespace mpatrol::library
