// V8's persistent handles, as owned code makes them outside loading. A strong one must be reset. V8 itself sees to a
// weak one, by clearing it or by calling back.
#pragma once

#include "heap/block.h"

namespace mpatrol {

// Returns false if this Node lacks one of V8's functions.
bool installPersistentHooks();

// Most of these handles are gone before anyone asks. So they get their proxies only here, which must come before
// candidates are listed, and while the world is not stopped. A proxy has the flag kHandle if its handle is strong.
void reviewPersistentHandles();

// For a worker thread that is being torn down. Its handles are about to go with its isolate, so an addon may drop them.
void abandonPersistentHandles();

struct PersistentHandle {
  Address slot;
  bool onMainThread;
  bool weak;
};

// For a live block of the kind Persistent. It takes no lock.
PersistentHandle persistentHandleOf(const Block& proxy);

// Visits the slot and the parameter of each weak handle of the main thread that has a callback. It holds a lock, so
// `visit` must not call V8.
void forEachWeakCallback(Visitor<Address, Address> visit);

}  // namespace mpatrol
