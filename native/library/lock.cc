#include "library/lock.h"

#include "stacks/trace.h"

namespace mpatrol::library {
namespace {

constexpr uint64_t kPatienceMilliseconds = 3000;

std::atomic<Thread*> holder;
bool lockedForFork;
void (*afterFork)();
std::atomic<void (*)()> lastWork;

// Returns whether it took the lock, and so must give it back.
bool take(Thread& thread, LibraryLock::Patience patience) {
  const bool limited = patience == LibraryLock::Patience::Limited;
  const uint64_t deadline = limited ? monotonicMilliseconds() + kPatienceMilliseconds : 0;
  for (Backoff backoff;; backoff.wait()) {
    Thread* other = holder.load(std::memory_order_relaxed);
    if (other == nullptr && holder.compare_exchange_weak(other, &thread, std::memory_order_acquire)) return true;
    if (other == &thread || (limited && monotonicMilliseconds() > deadline)) return false;
  }
}

MP_COLD void doLastWork() {
  Thread& thread = thisThread();
  const CoreAtWork atWork(thread);
  take(thread, LibraryLock::Patience::Endless);
  lastWork.load()();
}

void give() {
  holder.store(nullptr, std::memory_order_release);
  // In this order, a handler that interrupts either finds the lock given back, or has its work seen.
  std::atomic_signal_fence(std::memory_order_seq_cst);
  if (MP_UNLIKELY(lastWork.load(std::memory_order_relaxed) != nullptr)) doLastWork();
}

void prepareFork() { lockedForFork = take(thisThread(), LibraryLock::Patience::Endless); }

void resumeInParent() {
  if (lockedForFork) give();
}

void resumeInChild() {
  lastWork = nullptr;
  resumeInParent();
  const LibraryLock lock;
  afterFork();
}

}  // namespace

LibraryLock::LibraryLock(Patience patience)
    : thread_(thisThread()), atWork_(thread_), locked_(take(thread_, patience)) {}

LibraryLock::~LibraryLock() {
  if (locked_) give();
}

void endUnderLock(void (*work)()) {
  lastWork = work;
  Thread& thread = thisThread();
  // A handler of the program's that raises a signal counts on dying there, and may never return to the holder.
  if (holder != &thread || hasInterruptedHandler(thread)) doLastWork();
}

void guardForks(void (*inChild)()) {
  afterFork = inChild;
  atFork(prepareFork, resumeInParent, resumeInChild);
}

}  // namespace mpatrol::library
