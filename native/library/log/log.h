// The log file. It needs the lock.
#pragma once

#include "library/files/output.h"

namespace mpatrol::library {

// Opens it on first use.
Output& log();
// Under Jest there is a log only on request. Without one, this is as the next.
Output& logIfWanted();
// The log if it is open, and otherwise an output that drops what it is given.
Output& logIfOpen();

// The next use opens a new one.
void closeLog();
// Nothing is written from here on.
void endLog();

}  // namespace mpatrol::library
