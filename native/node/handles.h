// N-API handles that an addon must release. Each is a block of Node's, which the core marks as the addon's to keep.
#pragma once

#include <utility>

#include "heap/block.h"
#include "heap/page_map.h"
#include "node/napi_ranges.h"
#include "platform/registers.h"
#include "threads/thread.h"

namespace mpatrol {

// Runs Node's call that makes a handle. Node's memory is full of stale pointers to the slots that it uses again
// and again, and any of them would hide a lost handle. So what it allocates here comes from the tracked arena.
template <typename Make>
auto makeHandle(Make&& make) {
  Thread& thread = thisThread();
  const bool before = std::exchange(thread.makingHandle, true);
  const auto status = make();
  thread.makingHandle = before;
  return status;
}

// Takes the stack behind a call of N-API. Returns false if the call is Node's own, or that of its tooling.
bool traceAddon(Thread& thread, const NapiCaller& caller, Trace& trace);

// Gives `handle` its kind and its site, if owned code made it. Outside loading it is also marked, and then returned.
// `caller` is the frame that called N-API, and `handle` is 0 where that call failed.
Block* trackHandle(const Registers& caller, Address handle, Kind kind);
void untrackHandle(Address handle);
// No scan will report it.
void excuseHandle(Address handle);
// Call it before Node's function that frees the handle.
void noteRelease(const Registers& caller, Address handle);

// Its slot rests for long after the quarantine, and keeps its kind meanwhile.
MP_INLINE bool isFreedHandle(Address handle) {
  const Block* block = slotAt(handle).block;
  if (block == nullptr || MP_LIKELY(block->current() == State::Live)) return false;
  const State state = block->current();
  return (state == State::Freed || state == State::Spare) && isHandleKind(block->kind) && block->address == handle;
}

MP_COLD void reportFreedHandle(const NapiCaller& caller, Address handle, Access access);

// Replaces the three with the core's own, and returns the record that `trackWork` needs.
void* wrapWork(const Registers& caller, Address& execute, Address& complete, Address& data);
void trackWork(const Registers& caller, Address handle, void* record);
// These go around Node's call that queues it.
void beforeQueueing(const Registers& caller, Address handle);
void afterRefusal(Address handle);
// For a handle that is about to be deleted. Reports work that has yet to complete.
bool checkIsNotQueued(const NapiCaller& caller, Address handle);

void trackThreadsafeFunction(const Registers& caller, Address handle, size_t threads);
// Once its last thread has released it, Node frees a thread-safe function by itself, in its own time.
void acquireThreadsafeFunction(Address handle);
void releaseThreadsafeFunction(const NapiCaller& caller, Address handle, bool aborts);

MP_INLINE Block* handleAt(Address handle) {
  Block* block = slotAt(handle).block;
  return block != nullptr && block->has(kHandle) && block->address == handle ? block : nullptr;
}

// Its owner may keep a tag in the low bits.
MP_INLINE Block* handleIn(Address data) { return handleAt(alignDown(data, sizeof data)); }
MP_INLINE bool isHandle(Address data) { return handleIn(data) != nullptr; }

// An addon may give Node a handle as the data of something else, and get it back from there. Node's pointers keep
// no handle alive, so such a one is pinned for as long as Node has it.
// Pins count, and do nothing to data that is no handle.
void pin(Address data);
void unpin(Address data);

}  // namespace mpatrol
