// Fatal signals, and the signal that stops a thread: the program cannot replace or block the core's handlers for them.
// Also the signals that end a program which has no handler for them.
#pragma once

#include "platform/registers.h"
#include "platform/threads.h"

namespace mpatrol {

// What a signal has interrupted. It lasts as long as the handler runs.
struct SignalContext;

Registers registersOf(const SignalContext& context);
// The return address of a function that has not yet touched its stack.
Address linkOf(const SignalContext& context);
// Where the registers are saved.
Range generalRegisters(const SignalContext& context);
Range allRegisters(const SignalContext& context);
bool faultWasWrite(const SignalContext& context);
bool wasOnSignalStack(const SignalContext& context);
// When the handler returns, the thread runs `function`, which must not return. A long jump out of the handler itself
// would leave the thread with the handler's rounding mode and protection keys.
void resumeIn(void (*function)(), SignalContext& context);

// Where `kCanStep`: when the handler returns, the thread runs one instruction, and gets a signal that `isStep`.
void beginStep(SignalContext& context);
void endStep(SignalContext& context);

// Has this thread's handlers run there.
void useSignalStack(Range stack);

using SignalMask = uint64_t;

// Each returns the mask to restore. The first blocks every signal that does not come from a fault, and the second
// those that ask a program to end.
SignalMask blockSentSignals();
SignalMask blockTerminationSignals();
void restoreSignals(SignalMask mask);

struct FatalSignal {
  enum Action : uint8_t { kDie, kIgnore, kHandle };

  const char* name;
  bool isAboutMemory;
  bool isAbort;
  bool isStep;
  bool wasSent;     // by a call, and not by a fault
  bool hasAddress;  // of a memory fault. The kernel gives none for a pointer that is not canonical.
  Address address;
  Action programAction;  // what the program has asked for
  SignalContext& context;
  // For the port alone.
  int number;
  void* details;

  bool isMemoryFault() const { return isAboutMemory && !wasSent; }
};

// `handler` runs in front of the program's own. errno is kept for it.
void catchFatalSignals(void (*handler)(const FatalSignal& signal));
bool catchesFatalSignals();
void callProgramHandler(const FatalSignal& signal);
// The process dies of the signal no later than the handler returns.
void dieOf(const FatalSignal& signal);

// A signal that comes from no fault and whose default action ends the process, such as SIGTERM.
struct EndingSignal {
  const char* name;
  int number;  // for the port alone
};

using EndingHandler = void (*)(const EndingSignal& signal);

// `handler` stands in for the default action of those signals, unseen by the program, whose own handlers stay as they
// are. It may interrupt itself. errno is kept for it. Returns the one that it replaces.
EndingHandler catchEndingSignals(EndingHandler handler);
void sendAgainAfter(const EndingSignal& signal, uint64_t milliseconds);
// Lets this one in, and blocks every other that does not come from a fault.
void blockSignalsBut(const EndingSignal& signal);
void dieOf(const EndingSignal& signal);

// `handler` runs on each thread that is sent the stop signal, with all signals blocked. errno is kept for it.
void catchStopSignal(void (*handler)(SignalContext& context));
void sendStopSignal(ThreadId id);
// Threads of the kernel's and of libc's own block every signal, and so does one that is starting or ending.
bool blocksStopSignal(ThreadId id);
// For the handler: has the thread go back to a wait that the signal has cut short, where the program would notice.
void resumeWait(const Wait& wait, SignalContext& context);

}  // namespace mpatrol
