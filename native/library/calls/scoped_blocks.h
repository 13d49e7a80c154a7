// The blocks of alloca and its kin lie on the heap. A later call of their thread frees those whose function has
// returned: any call that takes the lock, and any checked call that is given such a block.
#pragma once

#include "heap/page_map.h"
#include "library/call.h"

namespace mpatrol::library {

// Both need the lock, and deal with the blocks of the current thread.
void addScoped(Slot slot, const Call& call);
// `cause` lends its stack and its source line to the release.
void releaseScopedBelow(const Call& cause, Address stackPointer);

// Whether that may have work to do. It needs no lock.
bool hasScopedBelow(Address stackPointer);

}  // namespace mpatrol::library
