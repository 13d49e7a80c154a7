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

// From now on this process, but no child of it, records its crash there. So it does a call of exit() by owned code,
// and any exit that leaves misuse uncollected.
void setCrashFile(const char* path);

// Both are safe in a signal handler. A crash that another handler may yet absorb is written as not `final`, and taken
// back if that handler returns. The first final one stands.
void recordCrash(Thread& thread, const Crash& crash, bool final);
void retractCrash();

}  // namespace mpatrol
