#pragma once

#include "leaks/candidates.h"
#include "threads/thread.h"

namespace mpatrol {

// Stops the other threads, and gives every live block and handle in the scope its state. Returns false if the mappings
// cannot be listed. A census leaves what is lost Unreached.
bool scanForLeaks(Thread& thread, const Scope& scope, InternalVector<Candidate>& candidates);

}  // namespace mpatrol
