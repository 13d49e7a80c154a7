// An FFI binding may switch to a stack of its own for the length of one call. What the call leaves there is dead,
// yet lies in memory that a scan reads, and would hide the leak of the very pointer that the call returned.
#pragma once

#include "heap/internal_vector.h"
#include "threads/thread.h"

namespace mpatrol {

// Watches a walk for the step from another stack back onto the thread's own. A coroutine's stack has no such step.
class FfiStackFinder {
 public:
  explicit FfiStackFinder(const Thread& thread) : own_(thread.stack) {}
  void see(Address pc, Address sp);

 private:
  Range own_;
  Range used_;
  Address switcher_ = 0;
};

// Adds the ranges that such calls have used, where they are still stacks. Takes no lock.
void listFfiStacks(Thread& thread, InternalVector<Range>& ranges);

}  // namespace mpatrol
