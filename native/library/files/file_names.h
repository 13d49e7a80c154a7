// The names of the files that the library writes. Each result is interned, so the library must be locked.
#pragma once

#include "library/options/options.h"

namespace mpatrol::library {

// Notes the program and the folders, which the program may change later.
void noteSurroundings();
// From now on a name without `%n` gets the process id added, so that a child leaves its parent's files alone.
void noteFork();

// For LOGFILE, PROFFILE or TRACEFILE: the name with its escapes replaced, in its folder.
const char* fileNameFor(Option option);
const char* withProcessId(const char* name);
// From the folder that the program started in.
const char* absolutePath(const char* name);
const char* programPath();

}  // namespace mpatrol::library
