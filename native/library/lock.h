// One lock guards all that the C library keeps and writes.
#pragma once

#include "platform/system.h"
#include "threads/thread.h"

namespace mpatrol::library {

// Holds that lock. It nests, leaves errno as it was, and what the thread allocates meanwhile is the core's own.
class LibraryLock : NotCopied {
 public:
  // A detector may hold a block for which the lock's holder is waiting, so it gives up in the end and goes on without.
  enum class Patience : uint8_t { Endless, Limited };

  explicit LibraryLock(Patience patience = Patience::Endless);
  ~LibraryLock();

  Thread& thread() const { return thread_; }

 private:
  Thread& thread_;
  CoreAtWork atWork_;
  KeepErrno keep_;
  bool locked_;
};

// For a signal's handler: runs `work`, which ends the process, under the lock. If the handler has interrupted the
// lock's holder, whose records may be half written, it returns, and `work` runs as the lock is given back.
void endUnderLock(void (*work)());

// Makes fork() wait for the lock. `inChild` runs in each child, under the lock.
void guardForks(void (*inChild)());

}  // namespace mpatrol::library
