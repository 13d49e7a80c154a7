// What a thread was doing when it crashed, and for which addon.
#pragma once

#include "stacks/modules.h"
#include "stacks/trace.h"

namespace mpatrol {

// Set by the binding: the function with which Node ends an environment.
extern Range environmentEndCode;

// One of the names in src/records/codes.ts, or null for a plain call on the main thread. `first` and `link` are as for
// `walkByRules`.
const char* momentOfCrash(Thread& thread, const Registers& first, Address link);

// The addon whose code lay at `pc` until it was unloaded, or null.
const Module* unloadedAddonAt(Address pc);

// The innermost addon of the trace or else that of the current call, unless JavaScript runs inside that; or null.
const Module* addonBehind(Thread& thread, const Trace& trace, const Registers& first, Address link);

}  // namespace mpatrol
