#pragma once

namespace mpatrol {

// A preload outranks libc only in the global scope. dlsym() on libc's own handle, which FFI bindings use, and libraries
// opened with RTLD_DEEPBIND go straight to libc. This makes the system libraries' own tables name the core's functions.
void repointSystemLibraries();

}  // namespace mpatrol
