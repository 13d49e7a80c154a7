// Where in the source a call was made. It needs a session.
//
// No macro can tell the library where a plain `new` or `delete` stands without breaking placement `new` and `= delete`.
// Their places come from debug information instead, and since that is slow, only when one is wanted.
#pragma once

#include "library/blocks/record.h"
#include "library/call.h"
#include "stacks/modules.h"

namespace mpatrol::library {

// From now on the module's operators have places. `file` is one of its sources, as the compiler was given it.
void placeOperatorsOf(const Module& module, const char* file);

// What is known without a look-up.
inline Place givenPlace(const Call& call) { return {call.source.func, call.source.file, call.source.line}; }

Place placeOf(const Call& call);
// Of the last call that changed the block.
Place placeOf(Slot slot);
// Takes its own session, since handlers run outside one.
Place placeForHandler(const Call& call);

}  // namespace mpatrol::library
