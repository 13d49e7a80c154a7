#include <cstring>

#include "platform/linux/proc_files.h"
#include "platform/linux/signal_actions.h"
#include "platform/next.h"

MP_NEXT(sigaction, int(int, const struct sigaction*, struct sigaction*))

namespace mpatrol {
namespace {

struct Entry {
  int number;
  const char* name;
  struct sigaction programAction;
};

Entry fatalSignals[] = {{SIGSEGV, "SIGSEGV", {}}, {SIGBUS, "SIGBUS", {}}, {SIGABRT, "SIGABRT", {}},
                        {SIGILL, "SIGILL", {}},   {SIGFPE, "SIGFPE", {}}, {SIGTRAP, "SIGTRAP", {}}};
std::atomic<void (*)(const FatalSignal&)> fatalHandler;
void (*stopHandler)(SignalContext&);

Entry* entryOf(int signal) {
  for (Entry& entry : fatalSignals) {
    if (entry.number == signal) return &entry;
  }
  return nullptr;
}

FatalSignal::Action actionOf(const Entry& entry) {
  if (entry.programAction.sa_handler == SIG_DFL) return FatalSignal::kDie;
  return entry.programAction.sa_handler == SIG_IGN ? FatalSignal::kIgnore : FatalSignal::kHandle;
}

void onFatalSignal(int number, siginfo_t* info, void* context) {
  const KeepErrno keep;
  const Entry& entry = *entryOf(number);
  const bool aboutMemory = number == SIGSEGV || number == SIGBUS;
  const bool sent = info->si_code <= 0;
  const bool hasAddress = aboutMemory && !sent && info->si_code != SI_KERNEL;
  const bool isStep = number == SIGTRAP && info->si_code == TRAP_TRACE;
  fatalHandler.load()({entry.name, aboutMemory, number == SIGABRT, isStep, sent, hasAddress, addressOf(info->si_addr),
                       actionOf(entry), *static_cast<SignalContext*>(context), number, info});
}

void onStopSignal(int /*number*/, siginfo_t* /*info*/, void* context) {
  const KeepErrno keep;
  stopHandler(*static_cast<SignalContext*>(context));
}

SignalMask block(SignalMask signals) {
  SignalMask before = 0;
  syscall(SYS_rt_sigprocmask, SIG_BLOCK, &signals, &before, sizeof signals);
  return before;
}

}  // namespace

bool signalThread(ThreadId id, int signal) {
  const KeepErrno keep;
  return syscall(SYS_tgkill, getpid(), id, signal) == 0;
}

void useSignalStack(Range stack) {
  const stack_t given{pointerTo(stack.begin), 0, stack.size()};
  sigaltstack(&given, nullptr);
}

SignalMask blockSentSignals() { return block(~(bitOf(SIGSEGV) | bitOf(SIGBUS) | bitOf(SIGSYS))); }

SignalMask blockTerminationSignals() { return block(bitOf(SIGINT) | bitOf(SIGTERM) | bitOf(SIGHUP) | bitOf(SIGQUIT)); }

void restoreSignals(SignalMask mask) { syscall(SYS_rt_sigprocmask, SIG_SETMASK, &mask, nullptr, sizeof mask); }

void catchFatalSignals(void (*handler)(const FatalSignal& signal)) {
  if (fatalHandler.exchange(handler) != nullptr) return;
  struct sigaction action {};
  action.sa_sigaction = onFatalSignal;
  action.sa_flags = SA_SIGINFO | SA_ONSTACK | SA_NODEFER | SA_RESTART;
  for (Entry& entry : fatalSignals) next_sigaction()(entry.number, &action, &entry.programAction);
}

bool catchesFatalSignals() { return fatalHandler.load(std::memory_order_relaxed) != nullptr; }

bool isHandledByCore(int signal) { return catchesFatalSignals() && entryOf(signal) != nullptr; }

int setProgramAction(int signal, const struct sigaction* action, struct sigaction* previous) {
  if (hasStandIn(signal)) return setActionOrStandIn(signal, action, previous);
  if (!isHandledByCore(signal)) return next_sigaction()(signal, action, previous);
  struct sigaction& current = entryOf(signal)->programAction;
  const struct sigaction before = current;
  if (action != nullptr) current = *action;
  if (previous != nullptr) *previous = before;
  return 0;
}

void restoreDefaultAction(int signal) {
  const struct sigaction action {};
  next_sigaction()(signal, &action, nullptr);
}

void callProgramHandler(const FatalSignal& signal) {
  Entry& entry = *entryOf(signal.number);
  const struct sigaction action = entry.programAction;
  if ((static_cast<unsigned>(action.sa_flags) & SA_RESETHAND) != 0) entry.programAction = {};
  // Some handlers read all three arguments without asking for SA_SIGINFO, since x64's kernel passes them anyway.
  action.sa_sigaction(signal.number, static_cast<siginfo_t*>(signal.details), &signal.context);
}

void dieOf(const FatalSignal& signal) {
  restoreDefaultAction(signal.number);
  // A fault happens again on return, which leaves a core dump at the right instruction.
  if (signal.wasSent || signal.number == SIGTRAP) signalThread(currentThreadId(), signal.number);
}

// Runtimes that need a real-time signal take theirs from one end of the range.
int stopSignal() { return SIGRTMIN + 13; }

void catchStopSignal(void (*handler)(SignalContext& context)) {
  stopHandler = handler;
  struct sigaction action {};
  action.sa_sigaction = onStopSignal;
  action.sa_flags = SA_SIGINFO | SA_RESTART | SA_ONSTACK;
  sigfillset(&action.sa_mask);
  next_sigaction()(stopSignal(), &action, nullptr);
}

void sendStopSignal(ThreadId id) { signalThread(id, stopSignal()); }

bool blocksStopSignal(ThreadId id) {
  char text[4096];
  if (!readTaskFile(id, "status", text, sizeof text)) return false;
  const char* mask = strstr(text, "SigBlk:");
  const bool asleep = strstr(text, "State:\tS") != nullptr || strstr(text, "State:\tZ") != nullptr;
  return asleep && mask != nullptr && (strtoull(mask + 7, nullptr, 16) & bitOf(stopSignal())) != 0;
}

}  // namespace mpatrol
