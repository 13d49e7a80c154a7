// When the library takes part. Outside Jest it always does. Under Jest it stays out of the allocator's way until a
// keyword or an addon that includes mpatrol.h asks for it.
#pragma once

namespace mpatrol::library {

void engage();

// The folder for the files that are not open yet.
void writeFilesTo(const char* folder);

// In a forked child, starts a log, a profile and a trace of its own. It needs a session.
void restartFiles();

}  // namespace mpatrol::library
