#pragma once

namespace mpatrol {

// Hooks the functions of system_calls.inc, syscall(), and the ways to exit that run no handlers.
void installSystemCallHooks();

}  // namespace mpatrol
