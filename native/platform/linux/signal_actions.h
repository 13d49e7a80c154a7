// What the parts of this port share about signals.
#pragma once

#include <csignal>

#include "platform/signals.h"

namespace mpatrol {

constexpr SignalMask bitOf(int signal) { return SignalMask{1} << (signal - 1); }

int stopSignal();
// Signal 0 asks whether the thread exists.
bool signalThread(ThreadId id, int signal);
void restoreDefaultAction(int signal);

bool isHandledByCore(int signal);
// sigaction(), as the program sees it.
int setProgramAction(int signal, const struct sigaction* action, struct sigaction* previous);

// Whether a handler of the core's stands in for the signal's default action. The next function needs that.
bool hasStandIn(int signal);
int setActionOrStandIn(int signal, const struct sigaction* action, struct sigaction* previous);
sighandler_t asProgramSees(int signal, sighandler_t installed);

}  // namespace mpatrol
