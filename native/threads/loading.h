// While a module's own code runs, what its thread allocates is never a leak. So it is for the threads that it starts,
// until it has loaded.
#pragma once

#include "threads/thread.h"

namespace mpatrol {

// They nest.
void beginLoading(Thread& thread);
void endLoading(Thread& thread);

// For a thread that is ending. A worker thread may have been terminated in the middle of a module.
void abandonLoading(Thread& thread);

// For a new thread, with the `load` that its starter had.
void joinLoad(Thread& thread, uint32_t load);

}  // namespace mpatrol
