#include "threads/stopped_world.h"

#include <algorithm>

#include "heap/internal_memory.h"
#include "heap/notices.h"
#include "platform/system.h"

namespace mpatrol {
namespace {

// Odd while threads are held, and then none enters or leaves a parked call.
std::atomic<uint32_t> phase;
// A child that was forked just then has nobody to release it.
std::atomic<ProcessId> holdingProcess;

// Safe in a signal handler.
void awaitRelease() {
  const uint32_t held = phase;
  if (MP_LIKELY(held % 2 == 0) || holdingProcess != currentProcessId()) return;
  while (phase == held) waitWhileEqual(phase, held);
}

constexpr size_t kMostThreads = 16384;
constexpr uint64_t kPatienceMilliseconds = 3000;

Lock lock;
StoppedThread* threads;
std::atomic<size_t> count;
std::atomic<size_t> inHandler;

StoppedThread* entryOf(ThreadId id) {
  StoppedThread* last = threads + count.load();
  StoppedThread* found = std::find_if(threads, last, [id](const StoppedThread& thread) { return thread.id == id; });
  return found == last ? nullptr : found;
}

void onStopSignal(SignalContext& context) {
  inHandler++;
  if (StoppedThread* self = phase % 2 == 1 ? entryOf(currentThreadId()) : nullptr) {
    self->state = thisThreadOrNull;
    __atomic_store_n(&self->context, &context, __ATOMIC_RELEASE);
    awaitRelease();
    resumeWait(self->wait, context);
  }
  inHandler--;
}

// A long jump out of a signal handler leaves a thread marked as parked, and it then blocks somewhere else.
void findParking(StoppedThread& thread) {
  for (const Thread* state = newestThread(); state != nullptr; state = state->older) {
    const Parking* parking = state->id == thread.id ? state->parking.load() : nullptr;
    if (parking == nullptr) continue;
    const bool blockedThere = Range{parking->lowest - 2 * kKiB, addressOf(parking)}.contains(thread.wait.sp);
    // Under an emulator, the kernel knows only of the emulator's stack.
    const bool onItsStacks = state->stack.contains(thread.wait.sp) || state->signalStack.contains(thread.wait.sp);
    if (thread.wait.isBlocked() && onItsStacks && !blockedThere) return;
    thread.state = state;
    thread.parking = *parking;
    return;
  }
}

void awaitStop(const StoppedThread& thread, uint64_t deadline) {
  if (thread.isParked()) return;
  Backoff backoff;
  for (unsigned turn = 1; __atomic_load_n(&thread.context, __ATOMIC_ACQUIRE) == nullptr; turn++) {
    backoff.wait();
    if (turn % 128 != 0) continue;
    if (!threadExists(thread.id) || blocksStopSignal(thread.id)) return;
    if (monotonicMilliseconds() > deadline) return raiseNotice(kThreadNotStopped);
  }
}

void stopIfNew(ThreadId id) {
  if (id == currentThreadId() || count == kMostThreads || entryOf(id) != nullptr) return;
  StoppedThread& thread = threads[count] = {id, waitOf(id), nullptr, nullptr, {}};
  findParking(thread);
  count++;
  if (!thread.isParked()) sendStopSignal(id);
}

void stopNewThreads(ThreadId only) {
  if (only != 0) return stopIfNew(only);
  if (!forEachThread(&stopIfNew)) raiseNotice(kThreadNotStopped);
}

}  // namespace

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

StoppedWorld::StoppedWorld(ThreadId only) {
  lock.lock();
  if (threads == nullptr) {
    threads = pointerTo<StoppedThread>(mapInternal(kMostThreads * sizeof(StoppedThread)).begin);
    if (threads == nullptr) dieOfExhaustion();
    catchStopSignal(onStopSignal);
  }
  count = 0;
  // A handler of the program's would wait for the threads that this one holds.
  signalMask_ = blockSentSignals();
  holdingProcess = currentProcessId();
  phase++;
  const uint64_t deadline = monotonicMilliseconds() + kPatienceMilliseconds;
  // A thread may start another before it stops.
  for (size_t awaited = 0; stopNewThreads(only), awaited < count;) {
    while (awaited < count) awaitStop(threads[awaited++], deadline);
  }
}

StoppedWorld::~StoppedWorld() {
  phase++;
  wakeAll(phase);
  for (Backoff backoff; inHandler != 0;) backoff.wait();
  lock.unlock();
  restoreSignals(signalMask_);
}

const StoppedThread* StoppedWorld::begin() { return threads; }

const StoppedThread* StoppedWorld::end() { return threads + count.load(); }

}  // namespace mpatrol
