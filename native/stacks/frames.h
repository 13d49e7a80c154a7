// How far a write into the calling thread's stack may go. The unwind tables tell where a function has saved registers,
// and nothing of its variables.
#pragma once

#include "platform/registers.h"
#include "threads/thread.h"

namespace mpatrol {

// False while the caller runs on a stack other than its thread's.
MP_INLINE bool isInLiveFrames(const Registers& caller, Address address) {
  const Thread* thread = thisThreadOrNull;
  return thread != nullptr && address >= caller.sp && address < thread->stack.end && caller.sp >= thread->stack.begin;
}

struct FrameRoom {
  size_t bytes = SIZE_MAX;  // up to the next canary or saved register, if the tables lead that far
  Address holder = 0;       // inside the function whose frame holds the target
};

// The target must be in the live frames. It takes no lock.
FrameRoom roomInFrame(const Registers& caller, Address target);

// Whether a copy to `target` puts back frames that were kept elsewhere, as coroutines do that share one stack.
bool isSavedStack(const void* source, size_t size, Address target);

}  // namespace mpatrol
