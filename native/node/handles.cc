#include "node/handles.h"

#include "allocator/allocator.h"
#include "heap/hash_table.h"
#include "heap/notices.h"
#include "node/callbacks.h"
#include "node/loans/borrowing.h"
#include "stacks/sites.h"

namespace mpatrol {
namespace {

// What the core keeps beside async work. The work's own data is reachable only through this.
struct Work {
  Address data;
  Address execute;
  Address complete;
  Block* handle;
  uint32_t call;
};

// Guards the records beside thread-safe functions, which any thread may release.
Lock lock;

// Node's block holds the addon's data, which must not keep the handle alive by pointing back at it.
void hide(Block& handle, void* record) {
  Block& companion = *slotAt(addressOf(record)).block;
  handle.next = &companion;
  handle.set(kHidden);
  companion.set(kHidden);
}

void executeWork(napi_env env, void* record) {
  const Work work = *static_cast<Work*>(record);
  NodeCall call{work.execute, work.call, 0, false};
  executeQueued(addressOf(record), [&](const Callbacks& /*none*/) {
    runAs(thisThread(), call, {{addressOf(env), work.data}});
  });
}

void completeWork(napi_env env, napi_status status, void* record) {
  const Work work = *static_cast<Work*>(record);
  if (work.handle != nullptr) unpin(work.handle->address);
  NodeCall call{work.complete, work.call, 0, false};
  completeQueued(addressOf(record), [&](const Callbacks& /*none*/) {
    if (work.complete != 0) runAs(thisThread(), call, {{addressOf(env), static_cast<Address>(status), work.data}});
  });
}

const Work* workOf(Address handle) {
  const Block* block = handleAt(handle);
  const bool isWork = block != nullptr && block->kind == Kind::AsyncWork && block->next != nullptr;
  return isWork ? pointerTo<Work>(block->next->address) : nullptr;
}

// The flag kPinned stands for a handle's first pin, and this for any more.
struct FurtherPins {
  const Block* handle;
  size_t count;

  uint64_t hash() const { return mix(0, addressOf(handle)); }
  bool sameKey(const FurtherPins& other) const { return handle == other.handle; }
};

Lock pinLock;
HashTable<FurtherPins> further;

}  // namespace

Block* trackHandle(const Registers& caller, Address handle, Kind kind) {
  Thread& thread = thisThread();
  Trace trace;
  if (handle == 0 || !traceIfOwned(thread, caller, trace)) return nullptr;
  const Slot slot = slotAt(handle);
  if (!slot || slot.span->arena != Arena::Tracked || slot.block->address != handle) {
    raiseNotice(kHandlesUnseen);
    return nullptr;
  }
  const SiteId site = intern(trace).id;
  Block& block = *slot.block;
  const State state = block.claim();
  block.event = thread.call.origin != 0 ? thread.call.origin : now();
  block.site = site;
  block.call = thread.call.serial;
  block.kind = kind;
  block.set(thread.leaksIntended != 0 ? kHandle | kDismissed : kHandle);
  block.publish(state);
  thread.call.evidence++;
  return &block;
}

void untrackHandle(Address handle) {
  Block* block = handleAt(handle);
  if (block == nullptr || !block->tryClaim(State::Live)) return;
  block->clear(kHandle | kHidden | kPinned | kLost);
  const Block* companion = std::exchange(block->next, nullptr);
  Thread& thread = thisThread();
  if (block->call == thread.call.serial) thread.call.evidence--;
  block->publish(State::Live);
  if (companion != nullptr) releaseForCore(pointerTo(companion->address));
}

void* wrapWork(const Registers& caller, Address& execute, Address& complete, Address& data) {
  Thread& thread = thisThread();
  Trace trace;
  const bool wanted = execute != 0 && traceIfOwned(thread, caller, trace);
  auto* work = static_cast<Work*>(wanted ? allocateForCore(sizeof(Work)) : nullptr);
  if (work == nullptr) {
    pin(data);
    return nullptr;
  }
  *work = {std::exchange(data, addressOf(work)), std::exchange(execute, addressOf(&executeWork)),
           std::exchange(complete, addressOf(&completeWork)), nullptr, thread.call.serial};
  return work;
}

void trackWork(const Registers& caller, Address handle, void* record) {
  auto* work = static_cast<Work*>(record);
  if (work == nullptr) return;
  if (handle == 0) return releaseForCore(work);
  work->handle = trackHandle(caller, handle, Kind::AsyncWork);
  if (work->handle != nullptr) hide(*work->handle, work);
}

void beforeQueueing(const Registers& caller, Address handle) {
  if (const Work* work = workOf(handle)) noteQueued(caller, addressOf(work), work->data);
}

void afterRefusal(Address handle) {
  if (const Work* work = workOf(handle)) forgetQueued(addressOf(work));
}

void trackThreadsafeFunction(const Registers& caller, Address handle, size_t threads) {
  Block* block = trackHandle(caller, handle, Kind::ThreadsafeFunction);
  auto* count = static_cast<size_t*>(block == nullptr ? nullptr : allocateForCore(sizeof threads));
  if (count == nullptr) return;
  *count = threads;
  hide(*block, count);
}

void countThreads(Address handle, int change, bool abort) {
  const Locked locked(lock);
  const Block* block = handleAt(handle);
  if (block == nullptr || block->next == nullptr) return;
  size_t& threads = *pointerTo<size_t>(block->next->address);
  threads += static_cast<size_t>(change);
  if (abort || threads == 0) untrackHandle(handle);
}

void pin(Address data) {
  Block* handle = handleIn(data);
  if (handle == nullptr) return;
  const Locked locked(pinLock);
  if (handle->has(kPinned)) {
    further.findOrAdd({handle, 0}).count++;
    return;
  }
  handle->set(kPinned);
  // An earlier handle in this slot may have been released while it was pinned.
  if (FurtherPins* stale = further.find({handle, 0})) stale->count = 0;
}

void unpin(Address data) {
  Block* handle = handleIn(data);
  if (handle == nullptr) return;
  const Locked locked(pinLock);
  FurtherPins* pins = further.find({handle, 0});
  if (pins != nullptr && pins->count != 0) {
    pins->count--;
  } else {
    handle->clear(kPinned);
  }
}

}  // namespace mpatrol
