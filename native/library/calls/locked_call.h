#pragma once

#include "library/call.h"
#include "library/lock.h"

namespace mpatrol::library {

// Holds the lock, with `call` as the current one. It begins with the chores that mpatrol ties to each call: freeing
// what alloca has left, and the check of CHECK.
class LockedCall {
 public:
  explicit LockedCall(Call& call);
  ~LockedCall();
  LockedCall(const LockedCall&) = delete;
  LockedCall& operator=(const LockedCall&) = delete;

  Thread& thread() const { return lock_.thread(); }

 private:
  LibraryLock lock_;
  Call* outer_;
};

}  // namespace mpatrol::library
