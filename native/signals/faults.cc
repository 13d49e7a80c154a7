#include "signals/faults.h"

#include "checks/guard_pages.h"
#include "platform/next.h"
#include "platform/system.h"
#include "signals/crash_file.h"

MP_NEXT(sigaction, int(int, const struct sigaction*, struct sigaction*))

namespace mpatrol {

void (*fatalSignalObserver)(int signal, const siginfo_t& info, const ucontext_t& context);

namespace {

struct FatalSignal {
  int number;
  const char* name;
  struct sigaction programAction;
};

FatalSignal fatalSignals[] = {{SIGSEGV, "SIGSEGV", {}}, {SIGBUS, "SIGBUS", {}}, {SIGABRT, "SIGABRT", {}},
                              {SIGILL, "SIGILL", {}},   {SIGFPE, "SIGFPE", {}}, {SIGTRAP, "SIGTRAP", {}}};
std::atomic<bool> installed;

FatalSignal* entryOf(int signal) {
  for (FatalSignal& entry : fatalSignals) {
    if (entry.number == signal) return &entry;
  }
  return nullptr;
}

bool isMemoryFault(int signal, const siginfo_t& info) {
  return (signal == SIGSEGV || signal == SIGBUS) && info.si_code > 0;
}

void record(Thread& thread, const FatalSignal& signal, const siginfo_t& info, const ucontext_t& context, bool final) {
  Trace trace;
  traceInterrupted(thread, context, trace);
  // The kernel gives no address for a pointer that is not canonical.
  const bool hasAddress = isMemoryFault(signal.number, info) && info.si_code != SI_KERNEL;
  const Address address = addressOf(info.si_addr);
  const Address sp = registersOf(context).sp;
  const bool nearSp = Range{sp - 64 * kKiB, sp + 64 * kKiB}.contains(address);
  const bool overflow = hasAddress && nearSp && address < thread.stack.begin + 64 * kKiB;
  recordCrash(thread, {signal.name, -1, hasAddress, address, overflow, trace}, final);
}

void callProgram(FatalSignal& signal, siginfo_t* info, void* context) {
  const struct sigaction action = signal.programAction;
  if ((static_cast<unsigned>(action.sa_flags) & SA_RESETHAND) != 0) signal.programAction = {};
  // Some handlers read all three arguments without asking for SA_SIGINFO, since x64's kernel passes them anyway.
  action.sa_sigaction(signal.number, info, context);
}

// The flag alone outlasts a handler that left with a long jump.
bool isInsideProgramHandler(const Thread& thread, const ucontext_t& context) {
  const Address base = addressOf(context.uc_stack.ss_sp);
  return thread.passingFaultOn && Range{base, base + context.uc_stack.ss_size}.contains(registersOf(context).sp);
}

void onFatalSignal(int number, siginfo_t* info, void* rawContext) {
  const int savedErrno = errno;
  Thread& thread = thisThread();
  const auto& context = *static_cast<ucontext_t*>(rawContext);
  if (isMemoryFault(number, *info) && thread.recovery != nullptr) siglongjmp(*thread.recovery, 1);

  FatalSignal& signal = *entryOf(number);
  const auto handler = signal.programAction.sa_handler;
  const bool sent = info->si_code <= 0;
  if ((isMemoryFault(number, *info) && absorbFault(thread, addressOf(info->si_addr), context)) ||
      (sent && handler == SIG_IGN)) {
    errno = savedErrno;
    return;
  }
  // A handler that faults would otherwise be called again for ever, each time that the signal stack has overflowed.
  const bool nested = isInsideProgramHandler(thread, context);
  if (handler != SIG_DFL && handler != SIG_IGN && (sent || !nested)) {
    // A handler that gives up raises the signal again. By then the stack of the fault is harder to see.
    const bool outermost = !nested;
    if (outermost) record(thread, signal, *info, context, false);
    thread.passingFaultOn = true;
    callProgram(signal, info, rawContext);
    thread.passingFaultOn = !outermost;
    // abort() goes on to kill the process even after a handler has returned.
    if (outermost && number != SIGABRT) retractCrash();
    errno = savedErrno;
    return;
  }
  if (!nested) record(thread, signal, *info, context, true);
  if (fatalSignalObserver != nullptr) fatalSignalObserver(number, *info, context);
  const struct sigaction fatal {};
  setRealAction(number, &fatal, nullptr);
  // A fault happens again on return, which leaves a core dump at the right instruction.
  if (sent || number == SIGTRAP) signalThread(currentThreadId(), number);
}

}  // namespace

void installFaultHandlers() {
  if (installed.exchange(true)) return;
  giveSignalStack(thisThread());
  struct sigaction action {};
  action.sa_sigaction = onFatalSignal;
  action.sa_flags = SA_SIGINFO | SA_ONSTACK | SA_NODEFER | SA_RESTART;
  for (FatalSignal& signal : fatalSignals) setRealAction(signal.number, &action, &signal.programAction);
}

bool faultHandlersInstalled() { return installed.load(std::memory_order_relaxed); }

bool isHandledByCore(int signal) { return faultHandlersInstalled() && entryOf(signal) != nullptr; }

int setRealAction(int signal, const struct sigaction* action, struct sigaction* previous) {
  return next_sigaction()(signal, action, previous);
}

int setProgramAction(int signal, const struct sigaction* action, struct sigaction* previous) {
  if (!isHandledByCore(signal)) return setRealAction(signal, action, previous);
  struct sigaction& current = entryOf(signal)->programAction;
  const struct sigaction before = current;
  if (action != nullptr) current = *action;
  if (previous != nullptr) *previous = before;
  return 0;
}

}  // namespace mpatrol
