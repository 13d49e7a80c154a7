#pragma once

#include <ucontext.h>

#include "heap/internal_vector.h"
#include "threads/thread.h"

namespace mpatrol {

int stopSignal();

struct StoppedThread {
  pid_t id;
  // The system call that it was blocked in just before, or -1; its first two arguments; and its stack pointer then.
  long systemCall;
  Address arguments[2];
  Address blockedSp;
  // Set by the thread itself. The context stays null if it did not stop.
  ucontext_t* context;
  const Thread* state;
};

// While one exists, every other thread waits in a signal handler, perhaps holding any lock: take none meanwhile.
class StoppedWorld {
 public:
  StoppedWorld();
  ~StoppedWorld();
  StoppedWorld(const StoppedWorld&) = delete;
  StoppedWorld& operator=(const StoppedWorld&) = delete;

  static const StoppedThread* begin();
  static const StoppedThread* end();
};

}  // namespace mpatrol
