// Where in the source a call was made. It needs the lock.
//
// No macro can tell the library where a plain `new` or `delete` stands without breaking placement `new` and `= delete`.
// Their positions come from debug information instead, and since that is slow, only when one is wanted.
#pragma once

#include "library/blocks/record.h"
#include "library/call.h"
#include "stacks/modules.h"

namespace mpatrol::library {

// From now on the module's operators have positions. `file` is one of its sources, as the compiler was given it.
void locateOperatorsOf(const Module& module, const char* file);

// What is known without a look-up.
inline Position givenPosition(const Call& call) { return {call.source.func, call.source.file, call.source.line}; }

Position positionOf(const Call& call);
// Of the last call that changed the block.
Position positionOf(Slot slot);

}  // namespace mpatrol::library
