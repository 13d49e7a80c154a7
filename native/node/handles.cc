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
  MethodId method;
  Event queued = 0;
  bool isPending = false;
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
  call.method = work.method;
  call.queued = work.queued;
  executeQueued(addressOf(record), [&](const Callbacks& /*none*/) {
    runAs(thisThread(), call, {{addressOf(env), work.data}});
  });
}

void completeWork(napi_env env, napi_status status, void* record) {
  static_cast<Work*>(record)->isPending = false;
  const Work work = *static_cast<Work*>(record);
  if (work.handle != nullptr) unpin(work.handle->address);
  NodeCall call{work.complete, work.call, 0, false};
  call.method = work.method;
  completeQueued(addressOf(record), [&](const Callbacks& /*none*/) {
    if (work.complete != 0) runAs(thisThread(), call, {{addressOf(env), static_cast<Address>(status), work.data}});
  });
}

Work* workOf(Address handle) {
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

// Also one that was made while loading, or is tracked no longer.
Block* liveHandleAt(Address handle) {
  Block* block = slotAt(handle).block;
  const bool isLive = block != nullptr && block->address == handle && isHandleKind(block->kind);
  const State state = isLive ? block->current() : State::Empty;
  // A check of its guard bytes may have it.
  return state == State::Live || state == State::Busy ? block : nullptr;
}

// A thread-safe function has a `freeSite` from when its last thread has released it.
void countRelease(Block& function, SiteId site, bool aborts) {
  if (function.next == nullptr) return;
  const bool isLast = --*pointerTo<size_t>(function.next->address) == 0;
  if (isLast) function.freeSite = site;
  if (!isLast && !aborts) return;
  if (function.has(kHandle)) return untrackHandle(function.address);
  releaseForCore(pointerTo(std::exchange(function.next, nullptr)->address));
}

void reportReleased(const NapiCaller& caller, Address handle, Access access) {
  Thread& thread = thisThread();
  Trace trace;
  if (!traceAddon(thread, caller, trace)) return;
  const bool releases = access == Access::Release;
  const MisuseCode code = releases ? MisuseCode::PRVFRD : MisuseCode::FRDOPN;
  Incident incident{code, access, caller.function, slotAt(handle), true, {handle, handle}, &trace};
  incident.detail.what = releases ? DetailName::HandleReleasedAgain : DetailName::HandleAfterRelease;
  report(thread, incident);
}

}  // namespace

bool traceAddon(Thread& thread, const NapiCaller& caller, Trace& trace) {
  if (roleOfCaller(caller.caller.pc) == Role::Node) return false;
  traceCall(thread, caller.caller, trace);
  return !trace.tooling;
}

Block* trackHandle(const Registers& caller, Address handle, Kind kind) {
  if (handle == 0 || roleOfCaller(caller.pc) == Role::Node) return nullptr;
  Thread& thread = thisThread();
  Trace trace;
  traceCall(thread, caller, trace);
  if (!trace.owned) return nullptr;
  const Slot slot = slotAt(handle);
  if (!slot || slot.span->arena != Arena::Tracked || slot.block->address != handle) {
    raiseNotice(kHandlesUnseen);
    return nullptr;
  }
  const SiteId site = intern(trace).id;
  const bool mustBeReleased = !isLoading(thread, trace);
  Block& block = *slot.block;
  const State state = block.claim();
  block.event = thread.call.origin != 0 ? thread.call.origin : now();
  block.site = site;
  block.call = thread.call.serial;
  block.kind = kind;
  if (mustBeReleased) block.set(thread.leaksIntended != 0 ? kHandle | kDismissed : kHandle);
  block.publish(state);
  if (!mustBeReleased) return nullptr;
  thread.call.evidence++;
  return &block;
}

void excuseHandle(Address handle) {
  Block* block = handleAt(handle);
  if (block != nullptr && block->current() == State::Live) block->set(kDismissed);
}

// Node's own free leaves the site as it is.
void noteRelease(const Registers& caller, Address handle) {
  if (Block* block = liveHandleAt(handle)) block->freeSite = ownedSiteOf(thisThread(), caller);
}

void reportFreedHandle(const NapiCaller& caller, Address handle, Access access) {
  // After an abort, and as its environment ends, some versions of Node free a thread-safe function under threads that
  // have yet to learn of that. They are answered as the other versions answer them.
  const Block& block = *slotAt(handle).block;
  if (block.kind != Kind::ThreadsafeFunction || block.freeSite != 0) reportReleased(caller, handle, access);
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
  *work = {std::exchange(data, addressOf(work)),
           std::exchange(execute, addressOf(&executeWork)),
           std::exchange(complete, addressOf(&completeWork)),
           nullptr,
           thread.call.serial,
           thread.call.method};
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
  Work* work = workOf(handle);
  if (work == nullptr) return;
  work->queued = now();
  work->isPending = true;
  noteQueued(caller, addressOf(work), work->data);
}

void afterRefusal(Address handle) {
  Work* work = workOf(handle);
  if (work == nullptr) return;
  work->isPending = false;
  forgetQueued(addressOf(work));
}

bool checkIsNotQueued(const NapiCaller& caller, Address handle) {
  const Work* work = workOf(handle);
  Thread& thread = thisThread();
  // A static's destructor runs when the event loop has ended for good.
  if (MP_LIKELY(work == nullptr || !work->isPending) || thread.call.callback == 0) return true;
  Trace trace;
  if (!traceAddon(thread, caller, trace)) return true;
  Incident incident{MisuseCode::FRDOPN, Access::Call, caller.function, slotAt(handle), false, {handle, handle}, &trace};
  incident.detail.what = DetailName::WorkStillQueued;
  report(thread, incident);
  return false;
}

void trackThreadsafeFunction(const Registers& caller, Address handle, size_t threads) {
  const bool isTracked = trackHandle(caller, handle, Kind::ThreadsafeFunction) != nullptr;
  Block* block = liveHandleAt(handle);
  auto* count = static_cast<size_t*>(block == nullptr ? nullptr : allocateForCore(sizeof threads));
  if (count == nullptr) return;
  *count = threads;
  if (isTracked) return hide(*block, count);
  block->next = slotAt(addressOf(count)).block;
}

void acquireThreadsafeFunction(Address handle) {
  const Locked locked(lock);
  Block* block = liveHandleAt(handle);
  if (block == nullptr) return;
  // Node lets a function that has yet to close be taken up again. Its threads are not counted from then on.
  block->freeSite = 0;
  if (block->next != nullptr) ++*pointerTo<size_t>(block->next->address);
}

void releaseThreadsafeFunction(const NapiCaller& caller, Address handle, bool aborts) {
  const SiteId site = ownedSiteOf(thisThread(), caller.caller);
  {
    const Locked locked(lock);
    Block* block = liveHandleAt(handle);
    if (block == nullptr) return;
    if (block->freeSite == 0) return countRelease(*block, site, aborts);
  }
  // Node refuses it harmlessly. node-addon-api counts on that, and aborts in the function's own finalizer.
  if (!aborts && !thisThread().call.finalizer) reportReleased(caller, handle, Access::Release);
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
