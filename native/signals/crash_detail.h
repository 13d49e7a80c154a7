// What the registers and the stack tell of why memory has faulted.
#pragma once

#include "checks/detail.h"
#include "platform/signals.h"
#include "threads/thread.h"

namespace mpatrol {

// It is safe in the signal's handler.
DetailName detailOfCrash(Thread& thread, const FatalSignal& signal);

}  // namespace mpatrol
