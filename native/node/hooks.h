#pragma once

#include "output/json.h"

namespace mpatrol {

// Hooks each function of napi_functions.inc that this Node has.
void installNapiHooks();

// Writes the names of this Node's functions that have no row there.
void writeUnknownNapiFunctions(Json& json);

// Hooks the calls through which an addon that uses V8 directly makes a persistent handle, or gives V8 a function or a
// finalizer.
void installV8Hooks();

// Hooks those through which it tells V8 of memory outside its heap.
void installDeclarationHooks();

// Hooks those through which it has V8 make a Buffer or a string of its bytes.
void installCopyHooks();

// Hooks the calls through which an addon gives libuv work or memory, and gets the memory of a Buffer from V8.
void installLoanHooks();

}  // namespace mpatrol
