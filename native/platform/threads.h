#pragma once

#include <atomic>

#include "platform/address.h"
#include "platform/compiler.h"

namespace mpatrol {

// The kernel's number for a thread. It is positive.
using ThreadId = int32_t;
// libc's name for a thread, by which a program joins it.
using ThreadHandle = Address;

ThreadId currentThreadId();
ThreadHandle currentThreadHandle();
bool isMainThread(ThreadId id);
bool threadExists(ThreadId id);
// Returns false if the threads cannot be listed.
bool forEachThread(Visitor<ThreadId> visit);

Range mainStack();
// Covers this thread's static thread-locals, and may reach into memory that is not mapped.
Range staticThreadLocals();
// Where another thread has the static thread-local that this one has at `own`.
Address threadLocalOf(ThreadHandle other, Address own);
// Visits the start of each binary's thread-locals, or 0 where this thread has none. It takes the loader's lock.
void forEachThreadLocals(Visitor<Address> visit);

// Runs a function as a thread ends. It needs no constructor to have run.
class ThreadEndHook {
 public:
  // Has `run(value)` called at the end of this thread. Calls must not overlap, and all give the same `run`. Only the
  // first few hooks of a process are sure not to allocate.
  void arm(void (*run)(void* value), void* value);

 private:
  Address key_;
  bool hasKey_;
};

// The thread takes none of the program's signals, and the core sees it start as it does any other. It allocates.
void startBackgroundThread(void (*routine)());

// None of these is a cancellation point. A wait may end early.
void yieldProcessor();
void sleepMicroseconds(uint32_t count);
void waitWhileEqual(const std::atomic<uint32_t>& word, uint32_t value);
void wakeAll(const std::atomic<uint32_t>& word);

// What another thread is doing in the kernel.
struct Wait {
  long call = -1;
  Address arguments[2] = {};
  Address sp = 0;

  bool isBlocked() const { return call >= 0; }
};

// How long it has computed so far; 0 if that cannot be had.
uint64_t processorMillisecondsOf(ThreadId id);

Wait waitOf(ThreadId id);
// Whether it is how libc waits for a condition variable or a semaphore, as an idle thread of a pool does.
bool isForCondition(const Wait& wait);

}  // namespace mpatrol
