#pragma once

#include "heap/page_map.h"
#include "library/call.h"
#include "threads/thread.h"

namespace mpatrol::library {

// free and its kin. The call has its site already.
void serveRelease(Call& call, void* pointer);

// These two need a turn.
void releaseFor(Thread& thread, Call& call, void* pointer);
// As `claimForRelease`, with the manual's rules on which function may release which block.
Slot claimFor(Thread& thread, Call& call, void* pointer);

}  // namespace mpatrol::library
