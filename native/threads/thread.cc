#include "threads/thread.h"

#include <algorithm>

#include "heap/internal_memory.h"
#include "heap/policy.h"
#include "platform/signals.h"
#include "platform/system.h"

namespace mpatrol {

__thread Thread* thisThreadOrNull;
void (*threadEndObserver)(Thread& thread);

namespace {

constexpr ThreadId kAbandoned = -1;
// glibc keeps this much of an ended thread's stack, with whatever pointers were left on it.
constexpr size_t kStackKept = 128 * kKiB;

Lock lock;
ThreadEndHook endHook;
std::atomic<Thread*> newest;

// Destructors may allocate until a thread's last moment, so its state is free only when the kernel says it is gone.
Thread* stateOfEndedThread(ThreadId self) {
  for (Thread* thread = newestThread(); thread != nullptr; thread = thread->older) {
    const ThreadId id = thread->id;
    if (id == self || (id != kAbandoned && thread->ending && !threadExists(id))) return thread;
  }
  return nullptr;
}

MP_INLINE void wipeDeadStack(const Thread& thread) {
  const Address top = alignDown(addressOf(__builtin_frame_address(0)) - 2 * kRedZone, sizeof(Address));
  const Address lowest = std::max(thread.stack.begin, top - kStackKept);
  const Address lastPages = std::max(lowest, alignDown(top, pageSize()) - pageSize());
  if (alignUp(lowest, pageSize()) < lastPages) discardPages({alignUp(lowest, pageSize()), lastPages});
  for (Address at = lastPages; at < top; at += sizeof(Address)) *pointerTo<volatile Address>(at) = 0;
}

void onThreadEnd(void* state) {
  auto& thread = *static_cast<Thread*>(state);
  thread.call = {};
  thread.js.activation = nullptr;
  // A thread that was cancelled has left its call without returning.
  thread.parking = nullptr;
  thread.joining = 0;
  if (threadEndObserver != nullptr) threadEndObserver(thread);
  if (policy.scansForLeaks && thread.stack.size() != 0) wipeDeadStack(thread);
  thread.ending = true;
}

// Guards each thread's `load`, and its `loading` where that is only joined.
Lock loadLock;
uint32_t loads;

}  // namespace

Thread& adoptThisThread() {
  const ThreadId id = currentThreadId();
  const Locked locked(lock);
  Thread* thread = stateOfEndedThread(id);
  if (thread == nullptr) {
    thread = static_cast<Thread*>(keepForever(sizeof(Thread)));
    if (thread == nullptr) dieOfExhaustion();
    thread->older = newestThread();
    newest.store(thread, std::memory_order_release);
  }
  thread->call = {};
  thread->js = {};
  thread->lastWalk.depth = 0;
  thread->lastWalk.inUse = false;
  for (InternalVector<OpenScope>& open : thread->scopes) open.clear();
  thread->leaksIntended = thread->loading = thread->load = 0;
  thread->coreAtWork = thread->passingFaultOn = false;
  thread->recovery = nullptr;
  thread->proxy = nullptr;
  thread->isMain = isMainThread(id);
  thread->runsForNode = thread->isMain;
  thread->stack = thread->isMain ? mainStack() : Range{};
  thread->stackTop = thread->stack.end;
  thread->id = id;
  thread->hasReturned = false;
  thread->ending = false;
  thisThreadOrNull = thread;
  endHook.arm(onThreadEnd, thread);  // It is the process's first, and so does not allocate.
  return *thread;
}

Thread* newestThread() { return newest.load(std::memory_order_acquire); }

void giveSignalStack(Thread& thread) {
  if (thread.signalStack.size() == 0) thread.signalStack = mapInternal(128 * kKiB);
  if (thread.signalStack.size() != 0) useSignalStack(thread.signalStack);
}

void resetThreadsAfterFork() {
  // The other threads may have stopped halfway through a change to their caches.
  for (Thread* thread = newestThread(); thread != nullptr; thread = thread->older) {
    thread->id = thread == thisThreadOrNull ? currentThreadId() : kAbandoned;
  }
}

void forThreadLocks(LockAction action) { action(lock); }

void beginLoading(Thread& thread) {
  if (thread.loading++ != 0) return;
  const Locked locked(loadLock);
  thread.load = ++loads;
}

void endLoading(Thread& thread) {
  if (--thread.loading != 0) return;
  const Locked locked(loadLock);
  const uint32_t load = thread.load.exchange(0);
  for (Thread* other = newestThread(); other != nullptr; other = other->older) {
    if (other->load != load) continue;
    other->load = 0;
    other->loading = 0;
  }
}

void abandonLoading(Thread& thread) {
  while (thread.runsForNode && thread.loading != 0) endLoading(thread);
}

void joinLoad(Thread& thread, uint32_t load) {
  if (load == 0) return;
  const Locked locked(loadLock);
  for (const Thread* other = newestThread(); other != nullptr; other = other->older) {
    if (other->load != load) continue;
    thread.load = load;
    thread.loading = 1;
    return;
  }
}

}  // namespace mpatrol
