// What the library puts around an allocation, a resize or a release: the program's handlers, the lock, warnings of odd
// requests, and further attempts. The allocator does the work.
#pragma once

#include "library/call.h"

namespace mpatrol::library {

// For the calls that come through mpatrol.h.
void* wrapAllocation(Call& call);
char* wrapCopy(Call& call, const char* text, size_t limit);
void* wrapResize(Call& call, void* pointer);
// The call has its site already.
void wrapRelease(Call& call, void* pointer);

// From now on the other owned calls are wrapped too.
void wrapPlainCalls();

// Gives this thread's `delete` a source line, until it is given null. Returns the one before.
const __mp_source* setDeletionSource(const __mp_source* source);

}  // namespace mpatrol::library
