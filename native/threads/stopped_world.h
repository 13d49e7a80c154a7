#pragma once

#include "platform/signals.h"
#include "threads/parking.h"

namespace mpatrol {

struct StoppedThread {
  ThreadId id;
  Wait wait;  // just before it was stopped
  // Set by the thread itself. The context stays null if it did not stop, or is parked.
  SignalContext* context;
  const Thread* state;
  Parking parking;

  bool isParked() const { return parking.lowest != 0; }
  bool isStopped() const { return context != nullptr || isParked(); }
  Address sp() const { return context != nullptr ? registersOf(*context).sp : isParked() ? parking.lowest : wait.sp; }
};

// While one exists, every other thread is parked or waits in a signal handler, perhaps holding any lock: take none
// meanwhile.
class StoppedWorld : NotCopied {
 public:
  // With an id, it stops only that thread.
  explicit StoppedWorld(ThreadId only = 0);
  ~StoppedWorld();

  static const StoppedThread* begin();
  static const StoppedThread* end();

 private:
  SignalMask signalMask_;
};

}  // namespace mpatrol
