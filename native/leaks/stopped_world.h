#pragma once

#include <ucontext.h>

#include "heap/internal_vector.h"
#include "threads/parking.h"

namespace mpatrol {

int stopSignal();

struct StoppedThread {
  pid_t id;
  // The system call that it was blocked in just before, or -1; its first two arguments; and its stack pointer then.
  long systemCall;
  Address arguments[2];
  Address blockedSp;
  // Set by the thread itself. The context stays null if it did not stop, or is parked.
  ucontext_t* context;
  const Thread* state;
  Parking parking;

  bool isParked() const { return parking.lowest != 0; }
  bool isStopped() const { return context != nullptr || isParked(); }
  Address sp() const { return context != nullptr ? registersOf(*context).sp : isParked() ? parking.lowest : blockedSp; }
};

// While one exists, every other thread is parked or waits in a signal handler, perhaps holding any lock: take none
// meanwhile.
class StoppedWorld {
 public:
  // With an id, it stops only that thread.
  explicit StoppedWorld(pid_t only = 0);
  ~StoppedWorld();
  StoppedWorld(const StoppedWorld&) = delete;
  StoppedWorld& operator=(const StoppedWorld&) = delete;

  static const StoppedThread* begin();
  static const StoppedThread* end();

 private:
  uint64_t signalMask_;
};

}  // namespace mpatrol
