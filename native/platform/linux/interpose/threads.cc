// Sees each thread start, to know its stack, and being joined or detached, to know when its result is dead.
#include <pthread.h>

#include <cerrno>

#include "allocator/allocator.h"
#include "allocator/start.h"
#include "interpose/checked.h"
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

struct Launch {
  Address routine;
  Address argument;
  uint32_t load;
  bool stackIsGiven;
  bool detached;
};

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

__attribute__((noinline)) Address runRoutine(Thread& thread, Launch* launch) {
  const Arguments arguments{{launch->argument}};
  thread.call.callback = launch->routine;
  const Module* module = moduleAt(launch->routine);
  thread.runsForNode = module != nullptr && module->owner == Owner::Node;
  if (!thread.runsForNode) joinLoad(thread, launch->load);
  asm volatile("" : : "r"(&arguments) : "memory");  // The argument is on this stack before its block goes.
  releaseForCore(launch);
  return invokeCallback(thread.call.callback, arguments);
}

void* runThread(void* launch) {
  Thread& thread = thisThread();
  {
    const CoreAtWork atWork(thread);
    thread.stack = stackOfThisThread();
  }
  giveSignalStack(thread);
  if (!static_cast<Launch*>(launch)->stackIsGiven) noteOwnStack(thread.stack);
  if (static_cast<Launch*>(launch)->detached) noteReleased(currentThreadHandle(), true);
  volatile char room[kRoomForWiping] = {};
  thread.stackTop = addressOf(room);
  const Address result = runRoutine(thread, static_cast<Launch*>(launch));
  asm volatile("" : : "r"(room) : "memory");
  return pointerTo(result);
}

// The thread's memory may be gone once the call has succeeded, so it is marked before.
template <typename Call>
int releaseThread(pthread_t id, Call call) {
  if (threadEndObserver == nullptr) return call();
  Thread& thread = thisThread();
  thread.joining = id;
  noteReleased(id, true);
  const int error = call();
  if (error != 0) noteReleased(id, false);
  thread.joining = 0;
  return error;
}

}  // namespace
}  // namespace mpatrol

MP_INTERPOSE(int, pthread_create, pthread_t* id, const pthread_attr_t* attributes, void* (*routine)(void*),
             void* argument) {
  using namespace mpatrol;
  if (!isProcessAllocator()) return next_pthread_create()(id, attributes, routine, argument);
  // An unowned block, so that the argument stays reachable until the thread has it.
  auto* launch = static_cast<Launch*>(allocateForCore(sizeof(Launch)));
  if (launch == nullptr) return EAGAIN;
  *launch = describeLaunch(attributes, addressOf(routine), addressOf(argument));
  const int error = next_pthread_create()(id, attributes, runThread, launch);
  if (error != 0) releaseForCore(launch);
  return error;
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
