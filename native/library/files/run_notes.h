// Tells the `mpatrol` command, if that has started this process or an ancestor, what it cannot see from outside.
// src/cli/run-notes.ts has the format. All of it needs the lock.
#pragma once

#include "library/files/output.h"

namespace mpatrol::library {

// Before the program can change its environment.
void findRunNotes();
// The core is this process's allocator.
void noteChecked();
// Only the first error of each log is noted, and none of a log that goes to a standard stream.
void noteError(const char* code, const Output& log);

}  // namespace mpatrol::library
