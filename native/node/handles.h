// N-API handles that an addon must release. Each is a block of Node's, which the core marks as the addon's to keep.
#pragma once

#include <utility>

#include "heap/block.h"
#include "platform/registers.h"
#include "threads/thread.h"

namespace mpatrol {

void installHandleHooks();

// Runs the host's call that makes a handle. The host's memory is full of stale pointers to the slots that it uses again
// and again, and any of them would hide a lost handle. So what it allocates here comes from the tracked arena.
template <typename Make>
auto makeHandle(Make&& make) {
  Thread& thread = thisThread();
  const bool before = std::exchange(thread.makingHandle, true);
  const auto status = make();
  thread.makingHandle = before;
  return status;
}

// Marks `handle`, if owned code made it outside loading. `caller` is the frame that called N-API.
Block* trackHandle(const Registers& caller, const void* handle, Kind kind);

// An addon may give Node a handle as the data of something else, and get it back from there.
void keepIfHandle(const void* data);

}  // namespace mpatrol
