#pragma once

#include "platform/address.h"

namespace mpatrol {

// A preload outranks libc only in the global scope. dlsym() on libc's own handle, which FFI bindings use, and libraries
// opened with RTLD_DEEPBIND go straight to libc. This makes the system libraries' own tables name the core's functions.
void repointSystemLibraries();
// For a function that only newer versions of libc have. The core does not export it, since that would also replace the
// function of that name which a program for an older libc brings along.
void repointIfPresent(const char* name, Address function);

// Binaries that are loaded from now on get `hook` for a function of Node or of libc, whether the loader binds them
// or they call dlsym(). `original` is set first. Returns false if there is no such function. The core exports nothing
// for this, and its own calls are not hooked.
bool hookFunction(const char* name, Address hook, Address& original);

}  // namespace mpatrol
