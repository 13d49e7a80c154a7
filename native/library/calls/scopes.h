// The blocks of alloca and its kin lie on the heap. A later call frees those whose function has returned.
#pragma once

#include "heap/page_map.h"
#include "library/call.h"

namespace mpatrol::library {

// Both need the lock, and deal with the blocks of the current thread.
void addScoped(Slot slot, const void* scope);
// `cause` lends its stack and its source line to the release.
void releaseScopedBelow(const Call& cause, Address stackPointer);

// Whether that may have work to do. It needs no lock.
bool hasScopedBelow(Address stackPointer);

}  // namespace mpatrol::library
