// Keeps the core's signal handlers in place, and its signals deliverable, whatever the program sets up.

#include "heap/policy.h"
#include "interpose/checked.h"
#include "platform/linux/signal_actions.h"
#include "threads/parking.h"

MP_NEXT(signal, sighandler_t(int, sighandler_t))
MP_NEXT(pthread_sigmask, int(int, const sigset_t*, sigset_t*))
MP_NEXT(sigprocmask, int(int, const sigset_t*, sigset_t*))
MP_NEXT(sigwait, int(const sigset_t*, int*))
MP_NEXT(sigtimedwait, int(const sigset_t*, siginfo_t*, const timespec*))

namespace {

// A thread that blocks SIGSEGV dies on a guard page, and one that blocks the stop signal hides its registers from a
// scan.
const sigset_t* withoutCoreSignals(int how, const sigset_t* set, sigset_t& copy) {
  if (set == nullptr || how == SIG_UNBLOCK || (!mpatrol::policy.scansForLeaks && !mpatrol::catchesFatalSignals()))
    return set;
  copy = *set;
  sigdelset(&copy, SIGSEGV);
  sigdelset(&copy, SIGBUS);
  if (mpatrol::policy.scansForLeaks) sigdelset(&copy, mpatrol::stopSignal());
  return &copy;
}

}  // namespace

MP_INTERPOSE(int, sigaction, int signal, const struct sigaction* action, struct sigaction* previous) {
  return mpatrol::setProgramAction(signal, action, previous);
}

MP_INTERPOSE(sighandler_t, signal, int signal, sighandler_t handler) {
  if (!mpatrol::isHandledByCore(signal)) return next_signal()(signal, handler);
  struct sigaction action {};
  struct sigaction previous {};
  action.sa_handler = handler;
  mpatrol::setProgramAction(signal, &action, &previous);
  return previous.sa_handler;
}

MP_INTERPOSE(int, pthread_sigmask, int how, const sigset_t* set, sigset_t* previous) {
  sigset_t copy;
  return next_pthread_sigmask()(how, withoutCoreSignals(how, set, copy), previous);
}

MP_INTERPOSE(int, sigprocmask, int how, const sigset_t* set, sigset_t* previous) {
  sigset_t copy;
  return next_sigprocmask()(how, withoutCoreSignals(how, set, copy), previous);
}

// A thread that waits for every signal would take the stop signal for one of the program's.
MP_EXPORT int sigwait(const sigset_t* set, int* signal) {
  sigset_t copy;
  return next_sigwait()(withoutCoreSignals(SIG_BLOCK, set, copy), signal);
}

MP_EXPORT int sigtimedwait(const sigset_t* set, siginfo_t* info, const timespec* timeout) {
  sigset_t copy;
  const sigset_t* awaited = withoutCoreSignals(SIG_BLOCK, set, copy);
  return mpatrol::whileParked([=] { return next_sigtimedwait()(awaited, info, timeout); });
}

MP_EXPORT int sigwaitinfo(const sigset_t* set, siginfo_t* info) { return sigtimedwait(set, info, nullptr); }
