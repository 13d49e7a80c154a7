// A dying process writes down why, for the parent that will find it dead.
#pragma once

#include "stacks/trace.h"

namespace mpatrol {

struct Crash {
  const char* cause;  // a signal's name, or "exit"
  int exitCode;
  bool hasAddress;
  Address address;
  bool stackOverflow;
  const Trace& trace;
};

// From now on this process, but no child of it, records its crash in that open file. So it does a call of exit() by
// owned code, and any exit that leaves misuse uncollected.
void setCrashFile(int descriptor);

// For a way out that runs no exit handlers, such as _exit(). Returns whether owned code is behind the call.
bool recordExit(int status, const Registers& caller);

// Both are safe in a signal handler. A crash that another handler may yet absorb is written as not `final`, and taken
// back if that handler returns. The first final one stands.
void recordCrash(Thread& thread, const Crash& crash, bool final);
void retractCrash();

}  // namespace mpatrol
