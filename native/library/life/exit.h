#pragma once

namespace mpatrol::library {

// Returns false once 32 have been added.
bool addExitFunction(void (*function)());

// The library's last work, after the program's own exit handlers and destructors.
void finishAtExit();

}  // namespace mpatrol::library
