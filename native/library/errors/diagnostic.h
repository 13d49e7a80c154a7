// Warnings and errors, and the ways in which the library ends the program or its own files. They need the lock.
#pragma once

#include "checks/misuse.h"
#include "library/blocks/record.h"
#include "library/files/output.h"
#include "platform/signals.h"
#include "stacks/trace.h"

namespace mpatrol::library {

// Null for what is no code.
const char* meaningOf(__mp_errortype code);

// One warning or error. Whoever makes it writes its sentence and details, and then concludes it.
class Diagnostic {
 public:
  // Starts the line. `function` may be null.
  Diagnostic(Output& out, __mp_errortype code, const char* function);

  // Ends the line.
  __attribute__((format(printf, 2, 3))) void say(const char* format, ...);

  // Shows the stack of the current call, or else `trace`.
  void putCallStack(const Trace* trace);
  // Takes the action of ONERROR or ONWARNING, which may end the program. One that is `dying` will end by itself.
  void conclude(bool dying = false);

  bool isError() const { return !warning_; }

 private:
  Output& out_;
  __mp_errortype code_;
  bool warning_;
  Position position_{};
};

// The whole of a diagnostic about the current call. `slot` is the block to show, or none.
__attribute__((format(printf, 3, 4))) void diagnose(__mp_errortype code, Slot slot, const char* format, ...);

// Counts a warning about the options. `put` writes it to the log, and to standard error, where nobody can miss it.
void warnOfOptions(Visitor<Output&> put);

// These put what the detectors find into the words of mpatrol's manual, and take the lock themselves. The first returns
// true where Jest need not hear of it.
bool onIncident(const Incident& incident);

void onFatalSignal(const FatalSignal& signal);

// Completes the log, the profile and the trace. Only a program that has ended normally gets the SHOW lists.
void finishFiles(bool normally);

[[noreturn]] void abortProgram();

// These show a line of source. Each returns 1 if it did, -1 on an error, and 0 if there is nothing to do it with.
// With $VISUAL or $EDITOR.
int editSource(const char* file, unsigned long line);
// On standard error.
int listSource(const char* file, unsigned long line);
// As EDIT or LIST says.
int viewSource(const char* file, unsigned long line);

}  // namespace mpatrol::library
