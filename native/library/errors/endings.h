// The ways in which the library ends the program, or its own files. They need the lock.
#pragma once

namespace mpatrol::library {

// Completes the log, the profile and the trace. Only a program that has ended normally gets the SHOW lists.
void finishFiles(bool normally);

[[noreturn]] void abortProgram();
[[noreturn]] void exitProgram();

// Has a copy of the process dump core, and names the file core.<pid>.<count> if the kernel has put it in this folder.
void dumpCore();

}  // namespace mpatrol::library
