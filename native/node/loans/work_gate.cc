#include "node/loans/work_gate.h"

#include "platform/system.h"

namespace mpatrol {
namespace {

constexpr uint32_t kPollMicroseconds = 200;
// How long the holder may wait in the kernel, compute, or take in all, in milliseconds. The last matters where the
// system tells neither of the others.
constexpr uint64_t kMostBlocked = 15;
constexpr uint64_t kMostComputed = 100;
constexpr uint64_t kMostHeld = 2000;
constexpr uint64_t kMostCollecting = 20'000;

Lock lock;
std::atomic<const Thread*> holder;
std::atomic<uint32_t> holds;
std::atomic<uint64_t> closedAt;
// Odd during a collection.
std::atomic<uint32_t> collectionEdges;

// Work takes a number as it comes, and starts in that order.
std::atomic<uint32_t> arrived;
std::atomic<uint32_t> started;
std::atomic<uint32_t> finished;
std::atomic<uint64_t> lastArrival;

// Tells when the holder can be waited for no longer.
class Patience {
 public:
  bool isOver(const Thread& thread) {
    const uint64_t time = monotonicMilliseconds();
    const uint32_t edges = collectionEdges;
    const uint64_t computed = processorMillisecondsOf(thread.id);
    if (since_ == 0 || edges != edges_) {
      edges_ = edges;
      since_ = lastRunning_ = time;
      computedBefore_ = computed;
    }
    // V8 waits for its helpers as it collects. A finalizer, though, may wait for the work.
    const bool excused = (edges % 2 != 0 || thread.collections != 0) && !thread.call.finalizer;
    if (excused) computedBefore_ = computed;
    if (excused || !waitOf(thread.id).isBlocked()) {
      lastRunning_ = time;
      blockedLooks_ = 0;
    }
    // On a loaded machine, two looks may lie far apart.
    const bool waits = ++blockedLooks_ > kMostBlocked && time - lastRunning_ > kMostBlocked;
    return waits || computed > computedBefore_ + kMostComputed ||
           time - since_ > (excused ? kMostCollecting : kMostHeld);
  }

 private:
  uint32_t edges_ = 0;
  uint32_t blockedLooks_ = 0;
  uint64_t since_ = 0;
  uint64_t lastRunning_ = 0;
  uint64_t computedBefore_ = 0;
};

void awaitOpening() {
  const uint32_t hold = holds;
  Patience patience;
  for (const Thread* thread = holder; thread != nullptr && holds == hold; thread = holder) {
    sleepMicroseconds(kPollMicroseconds);
    if (!patience.isOver(*thread)) continue;
    const Locked locked(lock);
    if (holds == hold) holder = nullptr;
  }
}

// Gives the work that has come so far that long to finish.
void awaitWorkBefore(uint32_t number, uint64_t milliseconds) {
  const uint64_t deadline = monotonicMilliseconds() + milliseconds;
  while (static_cast<int32_t>(number - finished) > 0 && monotonicMilliseconds() < deadline) {
    sleepMicroseconds(kPollMicroseconds);
  }
}

}  // namespace

uint32_t holdWork(Thread& thread) {
  const Locked locked(lock);
  if (holder == nullptr) {
    closedAt = monotonicMilliseconds();
    holds++;
    holder = &thread;
  }
  return holder == &thread ? holds.load() : 0;
}

bool isHoldingWork(const Thread& thread, uint32_t hold) { return holder == &thread && holds == hold; }

bool isGateInUse() { return holder != nullptr || arrived != started; }

void beginCollecting(const Thread& thread) {
  if (holder == &thread) collectionEdges |= 1;
}

void endCollecting(const Thread& thread) {
  if (holder == &thread || holder == nullptr) collectionEdges += collectionEdges % 2;
}

void releaseWork(const Thread& thread, Visitor<uint32_t> last) {
  {
    const Locked locked(lock);
    if (holder != &thread) return;
    last(holds);
    holder = nullptr;
  }
  // The work makes up the time that it has lost, so that a timer which would have come after it still does.
  awaitWorkBefore(arrived, std::min(monotonicMilliseconds() - closedAt, kMostComputed));
}

void runBehindGate(Visitor<> work) {
  if (MP_LIKELY(!isGateInUse())) return work();
  const uint32_t number = arrived++;
  const uint64_t arrival = monotonicMilliseconds();
  const uint64_t before = lastArrival.exchange(arrival);
  const uint64_t lead = started == number ? 0 : arrival - std::min(before, arrival);
  while (started != number) sleepMicroseconds(kPollMicroseconds);
  while (holder != nullptr) awaitOpening();
  // The work before it keeps the lead that it had.
  awaitWorkBefore(number, lead);
  started++;
  work();
  finished++;
}

}  // namespace mpatrol
