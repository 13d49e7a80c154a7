// The program's global functions whose names begin with __mp_init_ or __mp_fini_.
#pragma once

#include "stacks/modules.h"

namespace mpatrol::library {

// Calls the first kind, once for each module, and notes the second kind for later. Neither runs in a session.
void callInitHooks(const Module& module);
void callFiniHooks();

}  // namespace mpatrol::library
