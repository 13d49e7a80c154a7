// Puts what the core's detectors find into the manual's words.
#pragma once

#include "checks/misuse.h"
#include "platform/signals.h"

namespace mpatrol::library {

// Returns true where Jest need not hear of it.
bool onIncident(const Incident& incident);

void onFatalSignal(const FatalSignal& signal);

}  // namespace mpatrol::library
