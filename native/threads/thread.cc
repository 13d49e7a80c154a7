#include "threads/thread.h"

#include <pthread.h>
#include <sys/resource.h>
#include <unistd.h>

#include <csignal>

#include "heap/internal_memory.h"
#include "heap/settings.h"
#include "platform/registers.h"
#include "platform/system.h"

extern "C" void* __libc_stack_end;

namespace mpatrol {

__thread Thread* thisThreadOrNull;
void (*threadEndObserver)(Thread& thread);

namespace {

constexpr pid_t kAbandoned = -1;
// glibc keeps this much of an ended thread's stack, with whatever pointers were left on it.
constexpr size_t kStackKept = 128 * kKiB;

Lock lock;
pthread_key_t endKey;
std::atomic<Thread*> newest;

// Destructors may allocate until a thread's last moment, so its state is free only when the kernel says it is gone.
Thread* stateOfEndedThread(pid_t self) {
  for (Thread* thread = newestThread(); thread != nullptr; thread = thread->older) {
    const pid_t id = thread->id;
    if (id == self || (id != kAbandoned && thread->ending && !signalThread(id, 0))) return thread;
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
  // A thread that was cancelled has left its call without returning.
  thread.parking = nullptr;
  thread.joining = 0;
  if (threadEndObserver != nullptr) threadEndObserver(thread);
  if (settings.hosted && thread.stack.size() != 0) wipeDeadStack(thread);
  thread.ending = true;
}

Range mainStack() {
  rlimit limit{};
  getrlimit(RLIMIT_STACK, &limit);
  const Address top = alignUp(addressOf(__libc_stack_end), pageSize());
  return {top - std::min<size_t>(limit.rlim_cur, 128 * kMiB), top};
}

}  // namespace

Thread& adoptThisThread() {
  const pid_t id = currentThreadId();
  const Locked locked(lock);
  // One of the first keys, which glibc stores without allocating.
  if (newestThread() == nullptr) pthread_key_create(&endKey, onThreadEnd);
  Thread* thread = stateOfEndedThread(id);
  if (thread == nullptr) {
    thread = static_cast<Thread*>(keepForever(sizeof(Thread)));
    if (thread == nullptr) dieOfExhaustion();
    thread->older = newestThread();
    newest.store(thread, std::memory_order_release);
  }
  thread->call = {};
  thread->leaksIntended = thread->loading = thread->load = 0;
  thread->coreAtWork = thread->passingFaultOn = false;
  thread->recovery = nullptr;
  thread->isMain = id == getpid();
  thread->runsForHost = thread->isMain;
  thread->stack = thread->isMain ? mainStack() : Range{};
  thread->stackTop = thread->stack.end;
  thread->id = id;
  thread->ending = false;
  thisThreadOrNull = thread;
  pthread_setspecific(endKey, thread);
  return *thread;
}

Thread* newestThread() { return newest.load(std::memory_order_acquire); }

void giveSignalStack(Thread& thread) {
  if (thread.signalStack.size() == 0) thread.signalStack = mapInternal(128 * kKiB);
  const stack_t stack{pointerTo(thread.signalStack.begin), 0, thread.signalStack.size()};
  if (stack.ss_size != 0) sigaltstack(&stack, nullptr);
}

void resetThreadsAfterFork() {
  // The other threads may have stopped halfway through a change to their caches.
  for (Thread* thread = newestThread(); thread != nullptr; thread = thread->older) {
    thread->id = thread == thisThreadOrNull ? currentThreadId() : kAbandoned;
  }
}

void forThreadLocks(LockAction action) { action(lock); }

}  // namespace mpatrol
