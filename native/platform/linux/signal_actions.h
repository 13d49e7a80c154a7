// What the parts of this port share about signals.
#pragma once

#include <csignal>

#include "platform/signals.h"

namespace mpatrol {

int stopSignal();
// Signal 0 asks whether the thread exists.
bool signalThread(ThreadId id, int signal);
void restoreDefaultAction(int signal);

bool isHandledByCore(int signal);
// sigaction(), as the program sees it.
int setProgramAction(int signal, const struct sigaction* action, struct sigaction* previous);

}  // namespace mpatrol
