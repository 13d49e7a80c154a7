#pragma once

#include "leaks/candidates.h"
#include "threads/thread.h"

namespace mpatrol {

enum class ScanResult : uint8_t {
  Certain,
  // Some block is retained only by memory of unknown purpose, such as the JavaScript heap, where the pointer may be
  // the remains of a dead object.
  Doubtful,
  Impossible,  // /proc cannot be read
};

// Stops the other threads, and gives every live block and handle from (since, until] its fate.
ScanResult scanForLeaks(Thread& thread, Event since, Event until, InternalVector<Candidate>& candidates);

}  // namespace mpatrol
