// Sees each thread start, to know its stack and who started it, and being joined or detached, to know when its result
// is dead and its handle released.
#include <pthread.h>

#include <cerrno>
#include <new>
#include <utility>

#include "allocator/allocator.h"
#include "allocator/repoint.h"
#include "allocator/start.h"
#include "heap/policy.h"
#include "interpose/checked.h"
#include "leaks/owned_threads.h"
#include "platform/system.h"
#include "stacks/code.h"
#include "threads/ended.h"
#include "threads/thread.h"

MP_NEXT(pthread_create, int(pthread_t*, const pthread_attr_t*, void* (*)(void*), void*))
MP_NEXT(pthread_join, int(pthread_t, void**))
MP_NEXT(pthread_tryjoin_np, int(pthread_t, void**))
MP_NEXT(pthread_timedjoin_np, int(pthread_t, void**, const timespec*))
MP_NEXT(pthread_detach, int(pthread_t))

namespace mpatrol {
namespace {

// The routine starts this far down, below the frames that wipe the stack as the thread ends.
constexpr size_t kRoomForWiping = 512;

// What a new thread is to do.
enum class Order : uint8_t {
  Wait,  // its starter has yet to see its name
  Run,
  End,  // it is a placeholder
};

struct Launch {
  Address routine;
  Address argument;
  uint32_t load;
  bool stackIsGiven;
  bool detached;
};

struct Start {
  Launch launch;
  std::atomic<Order> order;
  Block* proxy;
};

// Nothing scans the child of a fork, which has none of these threads, and may have been born with their locks held.
bool forked;

bool tracksThreads() { return threadEndObserver != nullptr && !forked; }

bool isNodes(Address routine) {
  const Module* module = moduleAt(routine);
  return module != nullptr && module->owner == Owner::Node;
}

Launch describeLaunch(const pthread_attr_t* attributes, Address routine, Address argument) {
  const uint32_t load = thisThread().load;
  if (attributes == nullptr) return {routine, argument, load, false, false};
  void* lowest = nullptr;
  size_t size = 0;
  int detachState = PTHREAD_CREATE_JOINABLE;
  pthread_attr_getstack(attributes, &lowest, &size);
  pthread_attr_getdetachstate(attributes, &detachState);
  // A stack that was not given has its top at 0.
  const bool given = lowest != nullptr && addressOf(lowest) + size != 0;
  return {routine, argument, load, given, detachState == PTHREAD_CREATE_DETACHED};
}

Range stackOfThisThread() {
  pthread_attr_t attributes;
  if (pthread_getattr_np(pthread_self(), &attributes) != 0) return {};
  void* lowest = nullptr;
  size_t size = 0;
  pthread_attr_getstack(&attributes, &lowest, &size);
  pthread_attr_destroy(&attributes);
  return {addressOf(lowest), addressOf(lowest) + size};
}

__attribute__((noinline)) Address runRoutine(Thread& thread, Start* start) {
  const Launch& launch = start->launch;
  const Arguments arguments{{launch.argument}};
  thread.call.callback = launch.routine;
  thread.proxy = start->proxy;
  thread.runsForNode = isNodes(launch.routine);
  if (!thread.runsForNode) joinLoad(thread, launch.load);
  asm volatile("" : : "r"(&arguments) : "memory");  // The argument is on this stack before its block goes.
  releaseForCore(start);
  return invokeCallback(thread.call.callback, arguments);
}

void* runThread(void* given) {
  auto* start = static_cast<Start*>(given);
  Thread& thread = thisThread();
  {
    const CoreAtWork atWork(thread);
    thread.stack = stackOfThisThread();
  }
  giveSignalStack(thread);
  for (Backoff backoff; start->order == Order::Wait;) backoff.wait();
  const bool runs = start->order == Order::Run;
  if (tracksThreads()) setNameUsed(currentThreadHandle(), runs);
  if (!start->launch.stackIsGiven) noteOwnStack(thread.stack);
  if (start->launch.detached || !runs) noteReleased(currentThreadHandle(), true);
  if (!runs) {
    releaseForCore(start);
    return nullptr;
  }
  volatile char room[kRoomForWiping] = {};
  thread.stackTop = addressOf(room);
  const Address result = runRoutine(thread, start);
  thread.hasReturned = true;
  asm volatile("" : : "r"(room) : "memory");
  return pointerTo(result);
}

// A thread that is told to wait keeps `start` until it is told more.
int startThread(pthread_t* id, const pthread_attr_t* attributes, const Launch& launch, Order order, Start*& start) {
  // An unowned block, so that the argument stays reachable until the thread has it.
  void* memory = allocateForCore(sizeof(Start));
  if (memory == nullptr) return EAGAIN;
  start = new (memory) Start{launch, {order}, nullptr};
  const int error = next_pthread_create()(id, attributes, runThread, start);
  if (error != 0) releaseForCore(start);
  return error;
}

// A thread's name is an address in its stack, which glibc gives to the next thread. A copy that the addon has kept
// since it joined the first would hide the loss of the second. So a name that has been used goes to a placeholder,
// which ends at once, and keeps the name for as long as it is not joined.
constexpr size_t kPlaceholders = 16;
std::atomic<pthread_t> placeholders[kPlaceholders];
std::atomic<size_t> placeholdersMade;

void replacePlaceholder(std::atomic<pthread_t>& place, pthread_t next) {
  const pthread_t old = place.exchange(next);
  if (old == 0) return;
  // pthread_create() is no cancellation point.
  int state = 0;
  pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &state);
  next_pthread_join()(old, nullptr);
  pthread_setcancelstate(state, nullptr);
}

int startOwnedThread(pthread_t* id, const pthread_attr_t* attributes, const Launch& launch, const Origin& origin) {
  for (size_t triesLeft = launch.detached || launch.stackIsGiven ? 0 : kPlaceholders + 1;;) {
    Start* start = nullptr;
    const int error = startThread(id, attributes, launch, Order::Wait, start);
    if (error == EAGAIN && std::exchange(triesLeft, 0) != 0) {
      for (std::atomic<pthread_t>& place : placeholders) replacePlaceholder(place, 0);
    } else if (error != 0) {
      return error;
    } else if (triesLeft != 0 && isNameUsed(*id)) {
      triesLeft--;
      start->order = Order::End;
      replacePlaceholder(placeholders[placeholdersMade++ % kPlaceholders], *id);
    } else {
      start->proxy = trackThread(*id, !launch.detached, origin);
      start->order = Order::Run;
      return 0;
    }
  }
}

// The thread's memory may be gone once the call has succeeded, so it is marked before.
template <typename Call>
int releaseThread(pthread_t id, Call call) {
  if (threadEndObserver == nullptr) return call();
  Thread& thread = thisThread();
  Block* proxy = tracksThreads() ? joinableThread(id) : nullptr;
  thread.joining = id;
  noteReleased(id, true);
  const int error = call();
  if (error != 0) noteReleased(id, false);
  if (error == 0 && proxy != nullptr) untrackThread(id, *proxy);
  thread.joining = 0;
  return error;
}

Address originalClockJoin;

int clockJoin(pthread_t id, void** result, clockid_t clock, const timespec* deadline) {
  return releaseThread(id,
                       [=] { return pointerTo<decltype(clockJoin)>(originalClockJoin)(id, result, clock, deadline); });
}

__attribute__((constructor)) void watchThreads() {
  if (!isProcessAllocator() || !policy.scansForLeaks) return;
  // glibc has it from 2.31 on.
  hookFunction("pthread_clockjoin_np", addressOf(&clockJoin), originalClockJoin);
  atFork(nullptr, nullptr, [] { forked = true; });
}

}  // namespace
}  // namespace mpatrol

MP_INTERPOSE(int, pthread_create, pthread_t* id, const pthread_attr_t* attributes, void* (*routine)(void*),
             void* argument) {
  using namespace mpatrol;
  if (!isProcessAllocator()) return next_pthread_create()(id, attributes, routine, argument);
  const Launch launch = describeLaunch(attributes, addressOf(routine), addressOf(argument));
  Origin origin;
  // An addon's first job may be what starts Node's pool.
  if (tracksThreads() && traceOrigin(thisThread(), MP_CALLER(), origin) && !isNodes(launch.routine)) {
    return startOwnedThread(id, attributes, launch, origin);
  }
  Start* start = nullptr;
  return startThread(id, attributes, launch, Order::Run, start);
}

MP_INTERPOSE(int, pthread_join, pthread_t id, void** result) {
  return mpatrol::releaseThread(id, [=] { return next_pthread_join()(id, result); });
}

MP_INTERPOSE(int, pthread_tryjoin_np, pthread_t id, void** result) {
  return mpatrol::releaseThread(id, [=] { return next_pthread_tryjoin_np()(id, result); });
}

MP_INTERPOSE(int, pthread_timedjoin_np, pthread_t id, void** result, const timespec* deadline) {
  return mpatrol::releaseThread(id, [=] { return next_pthread_timedjoin_np()(id, result, deadline); });
}

MP_INTERPOSE(int, pthread_detach, pthread_t id) {
  return mpatrol::releaseThread(id, [=] { return next_pthread_detach()(id); });
}
