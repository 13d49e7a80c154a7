#pragma once

#include "heap/page_map.h"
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

// The blocks of alloca and its kin lie on the heap. A later call frees those whose function has returned.
// Both need the lock, and deal with the blocks of the current thread.
void addScoped(Slot slot, const void* scope);
// `cause` lends its stack and its source line to the release.
void releaseScopedBelow(const Call& cause, Address stackPointer);

// Whether that may have work to do. It needs no lock.
bool hasScopedBelow(Address stackPointer);

}  // namespace mpatrol::library
