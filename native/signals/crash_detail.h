// What the registers and the stack tell of why memory has faulted.
#pragma once

#include "platform/signals.h"
#include "threads/thread.h"

namespace mpatrol {

// A name that TypeScript words, or null. It is safe in the signal's handler.
const char* detailOfCrash(Thread& thread, const FatalSignal& signal);

}  // namespace mpatrol
