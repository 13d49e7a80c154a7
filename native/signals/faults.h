// The core's handler for fatal signals. It stays in front of the program's own, and passes on what is not the core's.
// A dying process writes down why, for the parent that will find it dead.
#pragma once

#include "platform/signals.h"

namespace mpatrol {

void installFaultHandlers();

// When set, it is told of a fatal signal just before the process dies of it.
extern void (*fatalSignalObserver)(const FatalSignal& signal);

// From now on this process, but no child of it, records its crash in that open file. So it does a call of exit() by
// owned code, and any exit that leaves misuse uncollected.
void setCrashFile(int descriptor);

// For a way out that runs no exit handlers, such as _exit(). Returns whether owned code is behind the call.
bool recordExit(int status, const Registers& caller);

}  // namespace mpatrol
