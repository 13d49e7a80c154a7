// Sees each thread start, to know its stack.
#include <pthread.h>

#include <cerrno>

#include "allocator/allocator.h"
#include "allocator/start.h"
#include "interpose/checked.h"
#include "threads/invoke.h"

MP_NEXT(pthread_create, int(pthread_t*, const pthread_attr_t*, void* (*)(void*), void*))

namespace mpatrol {
namespace {

// The routine starts this far down, below the frames that wipe the stack as the thread ends.
constexpr size_t kWipersRoom = 512;

struct Launch {
  Address routine;
  Address argument;
};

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
  volatile char room[kWipersRoom] = {};
  thread.stackTop = addressOf(room);
  const Address result = runRoutine(thread, static_cast<Launch*>(launch));
  asm volatile("" : : "r"(room) : "memory");
  return pointerTo(result);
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
  *launch = {addressOf(routine), addressOf(argument)};
  const int error = next_pthread_create()(id, attributes, runThread, launch);
  if (error != 0) releaseForCore(launch);
  return error;
}
