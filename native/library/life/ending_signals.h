// Completes the profile, the trace and the log of a program that a signal such as SIGTERM is about to end.
#pragma once

namespace mpatrol::library {

void finishFilesOnSignals();

}  // namespace mpatrol::library
