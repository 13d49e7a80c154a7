#include "threads/parking.h"

#include "platform/system.h"

namespace mpatrol {
namespace {

// Odd while threads are held.
std::atomic<uint32_t> phase;
// A child that was forked just then has nobody to release it.
std::atomic<ProcessId> holdingProcess;

}  // namespace

void holdThreads() {
  holdingProcess = currentProcessId();
  phase++;
}

void releaseThreads() {
  phase++;
  wakeAll(phase);
}

bool threadsAreHeld() { return phase % 2 == 1; }

void awaitRelease() {
  const uint32_t held = phase;
  if (MP_LIKELY(held % 2 == 0) || holdingProcess != currentProcessId()) return;
  while (phase == held) waitWhileEqual(phase, held);
}

// Either a scan sees that the thread is parked, or the thread sees the scan and takes its signal before the call.
__attribute__((noinline)) void park(Thread& thread, Parking& parking) {
  parking.lowest = addressOf(__builtin_frame_address(0));
  thread.parking = &parking;
  awaitRelease();
}

void unpark(Thread& thread) {
  thread.parking = nullptr;
  awaitRelease();
}

}  // namespace mpatrol
