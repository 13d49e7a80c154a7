#pragma once

namespace mpatrol {

// Hooks the calls that wait in the kernel or have it touch memory, and the ways to exit that run no handlers. Each port
// defines it, from a table of its own.
void installSystemCallHooks();

}  // namespace mpatrol
