// The core's handler for fatal signals. It stays in front of the program's own, and passes on what is not the core's.
#pragma once

#include <csignal>

namespace mpatrol {

void installFaultHandlers();
bool faultHandlersInstalled();

// sigaction(), as the program sees it.
int setProgramAction(int signal, const struct sigaction* action, struct sigaction* previous);
bool isHandledByCore(int signal);

// sigaction() itself.
int setRealAction(int signal, const struct sigaction* action, struct sigaction* previous);

// When set, it is told of a fatal signal just before the process dies of it.
extern void (*fatalSignalObserver)(int signal, const siginfo_t& info, const ucontext_t& context);

}  // namespace mpatrol
