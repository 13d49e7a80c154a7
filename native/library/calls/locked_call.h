#pragma once

#include "library/call.h"
#include "library/session.h"

namespace mpatrol::library {

// A session in which `call` is the current one. It begins with the chores that mpatrol ties to each call: freeing what
// alloca has left, and the check of CHECK.
class LockedCall {
 public:
  explicit LockedCall(Call& call);
  ~LockedCall();
  LockedCall(const LockedCall&) = delete;
  LockedCall& operator=(const LockedCall&) = delete;

  Thread& thread() const { return session_.thread(); }

 private:
  Session session_;
  Call* outer_;
};

}  // namespace mpatrol::library
