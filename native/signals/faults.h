// The core's handler for fatal signals. It stays in front of the program's own, and passes on what is not the core's.
#pragma once

#include "platform/signals.h"

namespace mpatrol {

void installFaultHandlers();

// When set, it is told of a fatal signal just before the process dies of it.
extern void (*fatalSignalObserver)(const FatalSignal& signal);

}  // namespace mpatrol
