// The core's handler is installed only where the program would have the default action. So the kernel still runs the
// program's handlers, and passes an ignored signal on to the next program.
#include <sys/syscall.h>
#include <unistd.h>

#include <atomic>
#include <ctime>

#include "platform/linux/signal_actions.h"
#include "platform/next.h"
#include "platform/system.h"

MP_NEXT(sigaction, int(int, const struct sigaction*, struct sigaction*))

namespace mpatrol {
namespace {

using Handler = void (*)(int, siginfo_t*, void*);

struct Entry {
  EndingSignal signal;
  Handler oneShot;  // the program's latest with SA_RESETHAND
};

Entry endingSignals[] = {{{"SIGHUP", SIGHUP}, {}},   {{"SIGINT", SIGINT}, {}},   {{"SIGQUIT", SIGQUIT}, {}},
                         {{"SIGTERM", SIGTERM}, {}}, {{"SIGPIPE", SIGPIPE}, {}}, {{"SIGALRM", SIGALRM}, {}},
                         {{"SIGUSR1", SIGUSR1}, {}}, {{"SIGUSR2", SIGUSR2}, {}}, {{"SIGXCPU", SIGXCPU}, {}}};
std::atomic<EndingHandler> endingHandler;

Entry* entryOf(int signal) {
  for (Entry& entry : endingSignals) {
    if (entry.signal.number == signal) return &entry;
  }
  return nullptr;
}

sighandler_t installedHandler(int signal) {
  struct sigaction action {};
  next_sigaction()(signal, nullptr, &action);
  return action.sa_handler;
}

void onEndingSignal(int number) {
  const KeepErrno keep;
  // A handler that was installed behind the core's back may take this one for an earlier handler, and call it.
  if (installedHandler(number) == onEndingSignal) endingHandler.load()(entryOf(number)->signal);
}

struct sigaction standIn() {
  struct sigaction action {};
  action.sa_handler = onEndingSignal;
  action.sa_flags = SA_ONSTACK | SA_NODEFER | SA_RESTART;
  return action;
}

void standInForDefault(int signal) {
  const KeepErrno keep;
  const struct sigaction action = standIn();
  if (installedHandler(signal) == SIG_DFL) next_sigaction()(signal, &action, nullptr);
}

// The kernel has just restored the true default. Such a handler often raises its signal again, as Node's does.
void onOneShot(int number, siginfo_t* info, void* context) {
  const Handler handler = entryOf(number)->oneShot;
  standInForDefault(number);
  handler(number, info, context);
}

bool isOneShot(const struct sigaction& action) {
  return action.sa_handler != SIG_IGN && (static_cast<unsigned>(action.sa_flags) & SA_RESETHAND) != 0;
}

struct sigaction asProgramSees(struct sigaction installed, Handler oneShot) {
  if (installed.sa_handler == onEndingSignal) return {};
  if (installed.sa_sigaction == onOneShot) installed.sa_sigaction = oneShot;
  return installed;
}

void unblock(int signal) {
  const SignalMask mask = bitOf(signal);
  syscall(SYS_rt_sigprocmask, SIG_UNBLOCK, &mask, nullptr, sizeof mask);
}

}  // namespace

EndingHandler catchEndingSignals(EndingHandler handler) {
  // The default action does not end the first process of a container.
  if (currentProcessId() == 1) return nullptr;
  const EndingHandler earlier = endingHandler.exchange(handler);
  for (const Entry& entry : endingSignals) {
    struct sigaction action {};
    next_sigaction()(entry.signal.number, nullptr, &action);
    setActionOrStandIn(entry.signal.number, &action, nullptr);
  }
  return earlier;
}

bool hasStandIn(int signal) { return endingHandler.load() != nullptr && entryOf(signal) != nullptr; }

int setActionOrStandIn(int signal, const struct sigaction* action, struct sigaction* previous) {
  Entry& entry = *entryOf(signal);
  const Handler oneShotBefore = entry.oneShot;
  struct sigaction wanted {};
  if (action != nullptr) {
    wanted = action->sa_handler == SIG_DFL ? standIn() : *action;
    if (isOneShot(wanted) && wanted.sa_sigaction != onOneShot) {
      entry.oneShot = wanted.sa_sigaction;
      wanted.sa_sigaction = onOneShot;
    }
  }
  struct sigaction before {};
  const int result = next_sigaction()(signal, action == nullptr ? nullptr : &wanted, &before);
  if (result == 0 && previous != nullptr) *previous = asProgramSees(before, oneShotBefore);
  return result;
}

sighandler_t asProgramSees(int signal, sighandler_t installed) {
  if (!hasStandIn(signal)) return installed;
  struct sigaction action {};
  action.sa_handler = installed;
  return asProgramSees(action, entryOf(signal)->oneShot).sa_handler;
}

void sendAgainAfter(const EndingSignal& signal, uint64_t milliseconds) {
  sigevent event{};
  event.sigev_notify = SIGEV_SIGNAL;
  event.sigev_signo = signal.number;
  const itimerspec delay{
      {}, {static_cast<time_t>(milliseconds / 1000), static_cast<long>(milliseconds % 1000) * 1'000'000}};
  int timer = 0;
  if (syscall(SYS_timer_create, CLOCK_MONOTONIC, &event, &timer) == 0)
    syscall(SYS_timer_settime, timer, 0, &delay, nullptr);
}

void blockSignalsBut(const EndingSignal& signal) {
  blockSentSignals();
  unblock(signal.number);
}

void dieOf(const EndingSignal& signal) {
  restoreDefaultAction(signal.number);
  unblock(signal.number);
  signalThread(currentThreadId(), signal.number);
}

}  // namespace mpatrol
