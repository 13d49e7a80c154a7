#include "signals/faults.h"

#include <cstdio>
#include <cstdlib>

#include "checks/heap_check.h"
#include "checks/page_faults.h"
#include "checks/watch.h"
#include "output/records.h"
#include "platform/files.h"
#include "platform/system.h"
#include "signals/crash_detail.h"
#include "signals/crash_moment.h"
#include "stacks/method_names.h"

namespace mpatrol {

void (*fatalSignalObserver)(const FatalSignal& signal);

namespace {

struct Crash {
  const char* cause;  // a signal's name, or "exit"
  int exitCode;
  bool hasAddress;
  Address address;
  bool stackOverflow;
  const Trace& trace;
  const char* moment = nullptr;
  const Module* addon = nullptr;
  DetailName detail = DetailName::None;
};

int crashFile;
std::atomic<ProcessId> recordingProcess;
std::atomic<ThreadId> writer;  // the thread that is writing, or has written for good
Json json;
InternalVector<SiteId> sitesNamed;

// The crash's own stack is not interned, since that takes a lock.
constexpr size_t kCrashSite = UINT32_MAX;

// Returns false on a thread that has crashed while it was writing. Any other thread waits for the writer.
bool beginWriting() {
  if (recordingProcess != currentProcessId()) return false;
  const ThreadId self = currentThreadId();
  const uint64_t deadline = monotonicMilliseconds() + 2000;
  Backoff backoff;
  for (ThreadId other = 0; !writer.compare_exchange_strong(other, self); other = 0) {
    if (other == self || monotonicMilliseconds() > deadline) return false;
    backoff.wait();
  }
  return true;
}

void writePendingMisuse(const Misuse& misuse) {
  writeMisuse(json, misuse);
  for (const SiteId site : {misuse.site, misuse.blockSite, misuse.freeSite, misuse.loan.site}) sitesNamed.push(site);
}

void writeCrash(Thread& thread, const Crash& crash) {
  json.key("cause").string(crash.cause).key("site").number(kCrashSite);
  if (crash.exitCode >= 0) json.key("exitCode").number(static_cast<size_t>(crash.exitCode));
  if (crash.hasAddress) json.key("address").address(crash.address);
  json.key("stackOverflow").boolean(crash.stackOverflow);
  if (crash.detail != DetailName::None) json.key("detail").string(nameOf(crash.detail));
  if (crash.addon != nullptr) json.key("module").string(crash.addon->path);
  if (crash.moment != nullptr) json.key("moment").string(crash.moment);
  json.key("method").string(nameOfMethod(thread.call.method));
  json.key("inFinalizer").boolean(thread.isInFinalizer());
  json.key("misuse").array([] { peekAtMisuse(&writePendingMisuse); });
  if (const InjectedFailure* failure = injectedFailure()) {
    writeFailure(json.key("failed"), *failure);
    sitesNamed.push(failure->site);
  }
  json.key("stacks").object([&] {
    writeFrames(json.numberAsKey(kCrashSite), crash.trace.frames, crash.trace.depth, moduleGeneration);
    for (const SiteId site : sitesNamed) writeSite(json.numberAsKey(site), site);
  });
}

// Both are safe in a signal handler. A crash that another handler may yet absorb is written as not `final`, and taken
// back if that handler returns. The first final one stands.
void recordCrash(Thread& thread, const Crash& crash, bool final) {
  if (!beginWriting()) return;
  json.clear();
  sitesNamed.clear();
  json.object([&] { writeCrash(thread, crash); });
  replaceContents(crashFile, json.data(), json.size());
  if (!final) writer = 0;
}

void retractCrash() {
  if (!beginWriting()) return;
  replaceContents(crashFile, "", 0);
  writer = 0;
}

void onExit(int status, void* /*argument*/) {
  if (!recordExit(status, MP_CALLER())) return;
  // Node's own exit handlers do not expect to run under its feet.
  fflush(nullptr);
  _Exit(status);
}

void record(Thread& thread, const FatalSignal& signal, bool final) {
  Trace trace;
  traceInterrupted(thread, signal.context, trace);
  const Address sp = registersOf(signal.context).sp;
  const bool nearSp = Range{sp - 64 * kKiB, sp + 64 * kKiB}.contains(signal.address);
  const bool overflow = signal.hasAddress && nearSp && signal.address < thread.stack.begin + 64 * kKiB;
  Crash crash{signal.name, -1, signal.hasAddress, signal.address, overflow, trace};
  const Module* unloaded = unloadedAddonAt(registersOf(signal.context).pc);
  Address link = 0;
  const Registers first = firstFrameOf(thread, signal.context, link);
  crash.moment = momentOfCrash(thread, first, link);
  crash.addon = unloaded != nullptr ? unloaded : addonBehind(thread, trace, first, link);
  if (unloaded != nullptr) {
    crash.detail = DetailName::UnloadedCode;
  } else if (!overflow) {
    crash.detail = detailOfCrash(thread, signal);
  }
  recordCrash(thread, crash, final);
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
  if (signal.isStep && finishStep(signal.context)) return;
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

void setCrashFile(int descriptor) {
  crashFile = descriptor;
  if (recordingProcess.exchange(currentProcessId()) == 0) atExit(onExit);
}

bool recordExit(int status, const Registers& caller) {
  if (recordingProcess != currentProcessId()) return false;
  Thread& thread = thisThread();
  Trace trace;
  traceCall(thread, caller, trace);
  // A fault's handler that exits leaves the fault as the cause.
  if (thread.passingFaultOn && thread.signalStack.contains(addressOf(&trace))) return trace.owned;
  // Any other handler may have interrupted a check.
  if (anyAddon && thread.recovery == nullptr) checkHeap(thread, CheckDepth::Thorough);
  if (trace.owned || hasMisuse()) {
    const char* moment = momentOfCrash(thread, caller, 0);
    const Module* addon = addonBehind(thread, trace, caller, 0);
    recordCrash(thread, {"exit", status & 0xff, false, 0, false, trace, moment, addon}, true);
  }
  return trace.owned;
}

void installFaultHandlers() {
  if (catchesFatalSignals()) return;
  giveSignalStack(thisThread());
  catchFatalSignals(onFatalSignal);
}

}  // namespace mpatrol
