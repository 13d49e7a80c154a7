#include "library/life/ending_signals.h"

#include "library/errors/diagnostic.h"
#include "library/life/life.h"
#include "library/lock.h"
#include "library/log/log.h"
#include "library/recording/recording.h"
#include "platform/signals.h"

namespace mpatrol::library {
namespace {

// The process dies after this long whatever it waits for, such as a pipe that nobody reads.
constexpr uint64_t kLongestEndMilliseconds = 3000;

// A process id, so that a child which is forked meanwhile does not count as ending.
std::atomic<ProcessId> endingProcess;
std::atomic<uint64_t> deadline;
EndingSignal cause;

void finishAndDie() {
  blockSignalsBut(cause);
  // These two come first: the summary takes the heap's locks, and the interrupted code may hold one.
  endRecording();
  // src/tools/read-log.ts reads this line.
  logIfWanted().print("ended by %s, without the last check of the heap\n\n", cause.name);
  finishFiles(false);
  dieOf(cause);
}

void onEndingSignal(const EndingSignal& signal) {
  if (!ownsFiles()) return dieOf(signal);
  // A signal often comes twice: to the process group, and from a parent that passes it on.
  if (endingProcess.exchange(currentProcessId()) == currentProcessId()) {
    if (deadline != 0 && monotonicMilliseconds() >= deadline) dieOf(cause);
    return;
  }
  cause = signal;
  deadline = monotonicMilliseconds() + kLongestEndMilliseconds;
  sendAgainAfter(signal, kLongestEndMilliseconds);
  blockSignalsBut(signal);
  endUnderLock(finishAndDie);
}

}  // namespace

void finishFilesOnSignals() { catchEndingSignals(onEndingSignal); }

}  // namespace mpatrol::library
