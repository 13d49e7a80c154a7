// Keeps the core's signal handlers in place, and its signals deliverable, whatever the program sets up.

#include <pthread.h>

#include <initializer_list>

#include "heap/policy.h"
#include "interpose/checked.h"
#include "platform/linux/call_traps.h"
#include "platform/linux/interpose/opened_blocks.h"
#include "platform/linux/signal_actions.h"
#include "threads/parking.h"

MP_NEXT(signal, sighandler_t(int, sighandler_t))
MP_NEXT(__sysv_signal, sighandler_t(int, sighandler_t))
MP_NEXT(pthread_sigmask, int(int, const sigset_t*, sigset_t*))
MP_NEXT(sigprocmask, int(int, const sigset_t*, sigset_t*))
MP_NEXT(sigsuspend, int(const sigset_t*))
MP_NEXT(sigaltstack, int(const stack_t*, stack_t*))
MP_NEXT(pthread_attr_setstack, int(pthread_attr_t*, void*, size_t))
MP_NEXT(sigwait, int(const sigset_t*, int*))
MP_NEXT(sigtimedwait, int(const sigset_t*, siginfo_t*, const timespec*))

namespace {

using mpatrol::OpenedBlocks;

bool needsSignals() { return mpatrol::policy.scansForLeaks || mpatrol::catchesFatalSignals(); }

// A thread that blocks these dies on a closed page, or in a system call that is given a watched block. A watch may
// start later than the thread.
void allowFaults(sigset_t& blocked) {
  for (const int signal : {SIGSEGV, SIGBUS, SIGSYS}) sigdelset(&blocked, signal);
}

// One that blocks the stop signal hides its registers from a scan.
const sigset_t* withoutCoreSignals(int how, const sigset_t* set, sigset_t& copy) {
  if (set == nullptr || !needsSignals()) return set;
  copy = *set;
  if (how == SIG_UNBLOCK) return &copy;
  allowFaults(copy);
  if (mpatrol::policy.scansForLeaks) sigdelset(&copy, mpatrol::stopSignal());
  return &copy;
}

bool isTrapSignal(int signal) { return signal == SIGSYS && mpatrol::trapsCalls(); }

int setAction(int signal, const struct sigaction* action, struct sigaction* previous) {
  if (isTrapSignal(signal)) {
    mpatrol::setProgramTrapAction(action, previous);
    return 0;
  }
  if (action == nullptr || !mpatrol::trapsCalls()) return mpatrol::setProgramAction(signal, action, previous);
  struct sigaction copy = *action;
  allowFaults(copy.sa_mask);
  return mpatrol::setProgramAction(signal, &copy, previous);
}

sighandler_t setHandler(int signal, sighandler_t handler, unsigned flags) {
  struct sigaction action {};
  struct sigaction previous {};
  action.sa_handler = handler;
  action.sa_flags = static_cast<int>(flags);
  setAction(signal, &action, &previous);
  return previous.sa_handler;
}

}  // namespace

MP_INTERPOSE(int, sigaction, int signal, const struct sigaction* action, struct sigaction* previous) {
  return setAction(signal, action, previous);
}

MP_INTERPOSE(sighandler_t, signal, int signal, sighandler_t handler) {
  const bool needsStandIn = handler == SIG_DFL && mpatrol::hasStandIn(signal);
  if (needsStandIn || mpatrol::isHandledByCore(signal) || isTrapSignal(signal)) return setHandler(signal, handler, 0);
  return mpatrol::asProgramSees(signal, next_signal()(signal, handler));
}

// What signal() is compiled to in strict ISO C.
MP_INTERPOSE(sighandler_t, __sysv_signal, int signal, sighandler_t handler) {
  if (!mpatrol::hasStandIn(signal) || handler == SIG_ERR) return next___sysv_signal()(signal, handler);
  return setHandler(signal, handler, SA_RESETHAND | SA_NODEFER);
}

MP_INTERPOSE(int, pthread_sigmask, int how, const sigset_t* set, sigset_t* previous) {
  sigset_t copy;
  return next_pthread_sigmask()(how, withoutCoreSignals(how, set, copy), OpenedBlocks().open(previous));
}

MP_INTERPOSE(int, sigprocmask, int how, const sigset_t* set, sigset_t* previous) {
  sigset_t copy;
  return next_sigprocmask()(how, withoutCoreSignals(how, set, copy), OpenedBlocks().open(previous));
}

MP_EXPORT int sigsuspend(const sigset_t* set) {
  if (!mpatrol::trapsCalls()) return next_sigsuspend()(set);
  sigset_t copy = *set;
  allowFaults(copy);
  return next_sigsuspend()(&copy);
}

// The kernel pushes a signal's frame on either kind of stack.
MP_INTERPOSE(int, sigaltstack, const stack_t* stack, stack_t* previous) {
  OpenedBlocks opened;
  const int result = next_sigaltstack()(opened.open(stack), opened.open(previous));
  if (result == 0 && stack != nullptr && (stack->ss_flags & SS_DISABLE) == 0) mpatrol::openForGood(stack->ss_sp);
  return result;
}

MP_INTERPOSE(int, pthread_attr_setstack, pthread_attr_t* attributes, void* stack, size_t size) {
  mpatrol::openForGood(stack);
  return next_pthread_attr_setstack()(attributes, stack, size);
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
