#pragma once

#include "library/call.h"
#include "library/lock.h"

namespace mpatrol::library {

// Holds the lock, with `call` as the current one. It begins with the chores that mpatrol ties to each call: freeing
// what alloca has left, and the check of CHECK.
class LockedCall : NotCopied {
 public:
  explicit LockedCall(Call& call);
  ~LockedCall();

  Thread& thread() const { return lock_.thread(); }

 private:
  LibraryLock lock_;
  Call* outer_;
};

}  // namespace mpatrol::library
