// Puts what the core's detectors find into the manual's words.
#pragma once

#include <csignal>

#include "checks/misuse.h"

namespace mpatrol::library {

// Returns true where Jest need not hear of it.
bool onIncident(const Incident& incident);

void onFatalSignal(int signal, const siginfo_t& info, const ucontext_t& context);

}  // namespace mpatrol::library
