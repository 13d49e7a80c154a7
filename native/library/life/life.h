// The library's start and end.
#pragma once

#include "stacks/modules.h"

namespace mpatrol::library {

// In a plain program the library always takes part. In a worker it stays out of the allocator's way until a keyword or
// an addon that includes mpatrol.h asks for it.
void engage();

// False in a forked child that still has its parent's files.
bool ownsFiles();
// In a forked child, starts a log, a profile and a trace of its own. It needs the lock.
void restartFiles();

// Calls the module's global functions whose names begin with __mp_init_, once, and notes those with __mp_fini_ for the
// end. Neither kind runs under the lock.
void callInitHooks(const Module& module);

// Returns false once 32 have been added.
bool addExitFunction(void (*function)());

}  // namespace mpatrol::library
