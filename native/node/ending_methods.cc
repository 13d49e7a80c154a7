// Lets a process have its verdict before SIGTERM or its kin ends it. The main thread's JavaScript looks for the signal.
#include <atomic>

#include "node/method.h"
#include "platform/signals.h"
#include "platform/system.h"
#include "signals/faults.h"
#include "stacks/code.h"

namespace mpatrol {
namespace {

// JavaScript that is busy for longer gives no verdict, and neither does a scan that takes longer.
constexpr uint64_t kLongestWaitMilliseconds = 2000;
constexpr uint64_t kLongestVerdictMilliseconds = 60'000;

ProcessId owner;
EndingHandler ofLibrary;
std::atomic<bool> hasCome;
std::atomic<uint64_t> deadline;
EndingSignal cause;

void endBy(const EndingSignal& signal) { ofLibrary != nullptr ? ofLibrary(signal) : dieOf(signal); }

void dieAfter(uint64_t milliseconds) {
  deadline = monotonicMilliseconds() + milliseconds;
  sendAgainAfter(cause, milliseconds);
}

void onEndingSignal(const EndingSignal& signal) {
  if (!anyAddon || currentProcessId() != owner) return endBy(signal);
  // A signal often comes twice: to the process group, and from a parent that passes it on.
  if (!hasCome.exchange(true)) {
    cause = signal;
    dieAfter(kLongestWaitMilliseconds);
  } else if (deadline != 0 && monotonicMilliseconds() >= deadline) {
    endBy(cause);
  }
}

void delayEndingSignals(Call& /*call*/, Json& /*answer*/) {
  owner = currentProcessId();
  ofLibrary = catchEndingSignals(onEndingSignal);
}

void takeEndingSignal(Call& /*call*/, Json& answer) {
  const bool isWaiting = deadline != 0;
  if (isWaiting) dieAfter(kLongestVerdictMilliseconds);
  answer.boolean(isWaiting);
}

void dieOfEndingSignal(Call& /*call*/, Json& /*answer*/) {
  // Misuse since the last verdict goes into the crash file, as at any other exit.
  recordExit(0, MP_CALLER());
  deadline = 1;
  endBy(cause);
}

}  // namespace

void exportEndingMethods(napi_env env, napi_value exports) {
  exportMethods(env, exports,
                {{"delayEndingSignals", delayEndingSignals},
                 {"takeEndingSignal", takeEndingSignal},
                 {"dieOfEndingSignal", dieOfEndingSignal},
                 {"dieWithParent", [](Call& /*call*/, Json& /*answer*/) { dieWithParent(); }}});
}

}  // namespace mpatrol
