// Sees each thread start and end, to know its stack and to wipe it afterwards.
#include <pthread.h>

#include <cerrno>

#include "allocator/allocator.h"
#include "allocator/start.h"
#include "heap/internal_memory.h"
#include "heap/settings.h"
#include "interpose/checked.h"
#include "platform/system.h"
#include "threads/invoke.h"

MP_NEXT(pthread_create, int(pthread_t*, const pthread_attr_t*, void* (*)(void*), void*))

namespace mpatrol {
namespace {

// glibc keeps this much of an ended thread's stack, with whatever pointers were left on it.
constexpr size_t kStackKept = 128 * kKiB;
// The routine starts this far down, below the frames that will do the wiping.
constexpr size_t kWipersRoom = 512;

pthread_key_t endKey;

struct Launch {
  Address routine;
  Address argument;
};

void onThreadEnd(void* state) {
  auto& thread = *static_cast<Thread*>(state);
  thread.ending = true;
  thread.call = {};
  if (!settings.hosted || thread.stack.size() == 0) return;
  const Address top = alignDown(addressOf(__builtin_frame_address(0)) - 2 * kRedZone, sizeof(Address));
  const Address lowest = std::max(thread.stack.begin, top - kStackKept);
  const Address lastPages = std::max(lowest, alignDown(top, pageSize()) - pageSize());
  if (alignUp(lowest, pageSize()) < lastPages) discardPages({alignUp(lowest, pageSize()), lastPages});
  for (Address at = lastPages; at < top; at += sizeof(Address)) *pointerTo<volatile Address>(at) = 0;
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
  asm volatile("" : : "r"(&arguments) : "memory");  // The argument is on this stack before its block goes.
  releaseForCore(launch);
  return invokeCallback(thread.call.callback, arguments);
}

void* runThread(void* launch) {
  Thread& thread = thisThread();
  thread.ending = false;
  {
    const CoreAtWork atWork(thread);
    thread.stack = stackOfThisThread();
    pthread_setspecific(endKey, &thread);
  }
  giveSignalStack(thread);
  volatile char room[kWipersRoom] = {};
  thread.stackTop = addressOf(room);
  const Address result = runRoutine(thread, static_cast<Launch*>(launch));
  asm volatile("" : : "r"(room) : "memory");
  return pointerTo(result);
}

__attribute__((constructor(101))) void createEndKey() { pthread_key_create(&endKey, onThreadEnd); }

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
