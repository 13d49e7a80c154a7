// What becomes of a released block: NOFREE holds the latest ones back. It needs a session.
#pragma once

#include "heap/page_map.h"
#include "threads/thread.h"

namespace mpatrol::library {

// Takes a Busy block that has a record.
void dispose(Thread& thread, Slot slot);

// Lets go of the oldest until `count` are left. Returns whether there were more.
bool trimFreed(Thread& thread, size_t count);

}  // namespace mpatrol::library
