#include "signals/faults.h"

#include "checks/guard_pages.h"
#include "signals/crash_file.h"

namespace mpatrol {

void (*fatalSignalObserver)(const FatalSignal& signal);

namespace {

void record(Thread& thread, const FatalSignal& signal, bool final) {
  Trace trace;
  traceInterrupted(thread, signal.context, trace);
  const Address sp = registersOf(signal.context).sp;
  const bool nearSp = Range{sp - 64 * kKiB, sp + 64 * kKiB}.contains(signal.address);
  const bool overflow = signal.hasAddress && nearSp && signal.address < thread.stack.begin + 64 * kKiB;
  recordCrash(thread, {signal.name, -1, signal.hasAddress, signal.address, overflow, trace}, final);
}

void passOn(Thread& thread, const FatalSignal& signal, bool outermost) {
  // A handler that gives up raises the signal again. By then the stack of the fault is harder to see.
  if (outermost) record(thread, signal, false);
  thread.passingFaultOn = true;
  callProgramHandler(signal);
  thread.passingFaultOn = !outermost;
  // abort() goes on to kill the process even after a handler has returned.
  if (outermost && !signal.isAbort) retractCrash();
}

void onFatalSignal(const FatalSignal& signal) {
  Thread& thread = thisThread();
  if (signal.isMemoryFault() && thread.recovery != nullptr) {
    return resumeIn([] { siglongjmp(*thisThread().recovery, 1); }, signal.context);
  }
  if (signal.isMemoryFault() && absorbFault(thread, signal.address, signal.context)) return;
  if (signal.wasSent && signal.programAction == FatalSignal::kIgnore) return;
  // The flag alone outlasts a handler that left with a long jump.
  const bool nested = thread.passingFaultOn && wasOnSignalStack(signal.context);
  // A handler that faults would otherwise be called again for ever, each time that the signal stack has overflowed.
  if (signal.programAction == FatalSignal::kHandle && (signal.wasSent || !nested))
    return passOn(thread, signal, !nested);
  if (!nested) record(thread, signal, true);
  if (fatalSignalObserver != nullptr) fatalSignalObserver(signal);
  dieOf(signal);
}

}  // namespace

void installFaultHandlers() {
  if (catchesFatalSignals()) return;
  giveSignalStack(thisThread());
  catchFatalSignals(onFatalSignal);
}

}  // namespace mpatrol
