#pragma once

#include "platform/address.h"

namespace mpatrol {

// A preload outranks libc only in the global scope. dlsym() on libc's own handle, which FFI bindings use, and libraries
// opened with RTLD_DEEPBIND go straight to libc. This makes the system libraries' own tables name the core's functions.
void repointSystemLibraries();
// For a function that only newer versions of libc have. The core does not export it, since that would also replace the
// function of that name which a program for an older libc brings along.
void repointIfPresent(const char* name, Address function);

}  // namespace mpatrol
