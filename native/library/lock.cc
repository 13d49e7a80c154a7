#include "library/lock.h"

namespace mpatrol::library {
namespace {

constexpr uint64_t kPatienceMilliseconds = 3000;

std::atomic<Thread*> holder;
bool lockedForFork;
void (*afterFork)();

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

void give() { holder.store(nullptr, std::memory_order_release); }

void prepareFork() { lockedForFork = take(thisThread(), LibraryLock::Patience::Endless); }

void resumeInParent() {
  if (lockedForFork) give();
}

void resumeInChild() {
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

void guardForks(void (*inChild)()) {
  afterFork = inChild;
  atFork(prepareFork, resumeInParent, resumeInChild);
}

}  // namespace mpatrol::library
