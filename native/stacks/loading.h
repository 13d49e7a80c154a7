// Whether an owned call is part of loading an addon.
#pragma once

#include "stacks/modules.h"
#include "stacks/trace.h"

namespace mpatrol {

bool isRegistration(Thread& thread, const Trace& trace);

// The main thread is told when it loads. On a worker thread, only the stack shows that an addon is registering.
MP_INLINE bool isLoading(Thread& thread, const Trace& trace) {
  return thread.loading || trace.loading || (hostCode.contains(thread.call.callback) && isRegistration(thread, trace));
}

}  // namespace mpatrol
