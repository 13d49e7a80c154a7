#include "node/persistent_handles.h"

#include <utility>

#include "allocator/repoint.h"
#include "heap/hash_table.h"
#include "heap/notices.h"
#include "heap/page_map.h"
#include "leaks/proxies.h"
#include "node/callbacks.h"
#include "node/loans/borrowing.h"
#include "node/unreported/waiting_memory.h"
#include "platform/loader.h"

namespace mpatrol {
namespace {

// The start of a slot, as the inline functions of V8's headers read and write it.
struct V8Slot {
  Address object;
  uint16_t classId;
  uint8_t index;
  uint8_t flags;

  bool isStrong() const { return (flags & 3) == 1; }
};

// A handle can go where no hook sees it: V8 clears a weak one, and Node has copies of templates that take the place of
// an addon's own. V8 has no use for the class id, and erases it with the handle, so this one tells that it is the same.
constexpr uint16_t kTracked = 0x6d70;

V8Slot& v8SlotAt(Address slot) { return *pointerTo<V8Slot>(slot); }

// V8 uses its slots again and again, and each keeps its entry.
struct Entry {
  Address slot;
  const Thread* maker = nullptr;  // null while the slot holds no tracked handle
  ThreadId makerId = 0;
  bool callsBack = false;
  Address parameter = 0;
  Origin origin = {};
  Block* proxy = nullptr;

  uint64_t hash() const { return mix(0, slot); }
  bool sameKey(const Entry& other) const { return slot == other.slot; }
};

Lock lock;
HashTable<Entry> entries;

__thread bool tornDown __attribute__((tls_model("initial-exec")));

struct {
  Address globalize;
  Address copy;
  Address dispose;
  Address makeWeak;
  Address makeClearable;
} originals;

Address originalAddCleanupHook;
Address originalAddAsyncCleanupHook;
void (*removeCleanupHook)(Address isolate, Address function, Address data);

void forget(Entry& entry) {
  if (entry.proxy != nullptr) releaseProxy(*entry.proxy);
  entry = {entry.slot};
}

// Handles go with their isolate, which may be an addon's own.
bool isStillThere(const Entry& entry) {
  if (entry.maker->id != entry.makerId || entry.maker->ending) return false;
  const Block* storage = slotAt(entry.slot).block;
  return storage != nullptr && storage->current() == State::Live && v8SlotAt(entry.slot).classId == kTracked;
}

Address track(const Registers& caller, Address slot) {
  Thread& thread = thisThread();
  Origin origin;
  if (slot == 0 || tornDown || !traceOrigin(thread, caller, origin)) return slot;
  V8Slot& made = v8SlotAt(slot);
  if (!slotAt(slot) || made.classId != 0 || !made.isStrong()) {
    raiseNotice(kNoV8Hooks);
    return slot;
  }
  const Locked locked(lock);
  made.classId = kTracked;
  Entry& entry = entries.findOrAdd({slot});
  forget(entry);
  entry.maker = &thread;
  entry.makerId = thread.id;
  entry.origin = origin;
  thread.call.evidence++;
  return slot;
}

template <typename Change>
void ifTracked(Address slot, Change&& change) {
  if (slot == 0 || v8SlotAt(slot).classId != kTracked) return;
  const Locked locked(lock);
  Entry* entry = entries.find({slot});
  if (entry != nullptr && entry->maker != nullptr) change(*entry);
}

Address globalize(Address isolate, Address value) {
  return track(MP_CALLER(), pointerTo<decltype(globalize)>(originals.globalize)(isolate, value));
}

Address copy(Address from) { return track(MP_CALLER(), pointerTo<decltype(copy)>(originals.copy)(from)); }

void dispose(Address slot) {
  ifTracked(slot, [](Entry& entry) {
    NodeCall& call = thisThread().call;
    if (entry.origin.call == call.serial) call.evidence--;
    forget(entry);
  });
  pointerTo<decltype(dispose)>(originals.dispose)(slot);
}

void noteWeak(Address slot, bool callsBack, Address parameter) {
  ifTracked(slot, [&](Entry& entry) {
    entry.callsBack = callsBack;
    entry.parameter = parameter;
    // Another thread may be about to scan.
    if (entry.proxy != nullptr && !entry.origin.onMainThread) entry.proxy->clear(kHandle);
  });
}

void makeWeak(Address slot, Address parameter, Address callback, int type) {
  const Address arguments[] = {slot, parameter, callback};
  noteV8Finalizable(CallbackUse::WeakCallback, arguments + 2, MP_CALLER());
  // A Node that is a shared library may come here too.
  if (callback != 0 && roleOfCaller(callback + 1) != Role::Node) {
    callback = wrapCallback(callback, CallbackUse::WeakCallback);
    noteWrapped(parameter);
  }
  pointerTo<decltype(makeWeak)>(originals.makeWeak)(slot, parameter, callback, type);
  noteWeak(slot, callback != 0, parameter);
}

void makeClearable(Address* handle) {
  pointerTo<decltype(makeClearable)>(originals.makeClearable)(handle);
  noteWeak(*handle, false, 0);
}

void beginTeardown(void* /*data*/) { abandonPersistentHandles(); }

// Node runs the newest cleanup hook first, so the core's is added anew after each of an addon's.
template <Address& kOriginal>
Address addCleanupHook(Address isolate, Address function, Address data) {
  using Add = Address(Address, Address, Address);
  const Address result = pointerTo<Add>(kOriginal)(isolate, function, data);
  if (thisThread().isMain || tornDown || roleOfCaller(function + 1) != Role::Addon) return result;
  const Address own = addressOf(&beginTeardown);
  removeCleanupHook(isolate, own, 0);
  pointerTo<Add>(originalAddCleanupHook)(isolate, own, 0);
  return result;
}

template <typename Function>
bool hook(const char* name, Function* function, Address& original) {
  return hookFunction(name, addressOf(function), original);
}

bool watchTeardown() {
  removeCleanupHook =
      findFunction<void(Address, Address, Address)>("_ZN4node28RemoveEnvironmentCleanupHookEPN2v87IsolateEPFvPvES3_");
  return removeCleanupHook != nullptr &&
         hook("_ZN4node25AddEnvironmentCleanupHookEPN2v87IsolateEPFvPvES3_", addCleanupHook<originalAddCleanupHook>,
              originalAddCleanupHook) &&
         hook("_ZN4node33AddEnvironmentCleanupHookInternalEPN2v87IsolateEPFvPvPFvS3_ES3_ES3_",
              addCleanupHook<originalAddAsyncCleanupHook>, originalAddAsyncCleanupHook);
}

}  // namespace

// To move a handle leaves its slot as it is, and the slot itself shows when ClearWeak() has made it strong again.
bool installPersistentHooks() {
  return hook("_ZN2v812api_internal8MakeWeakEPmPvPFvRKNS_16WeakCallbackInfoIvEEENS_16WeakCallbackTypeE", makeWeak,
              originals.makeWeak) &&
         watchTeardown() && hook("_ZN2v812api_internal8MakeWeakEPPm", makeClearable, originals.makeClearable) &&
         hook("_ZN2v812api_internal13DisposeGlobalEPm", dispose, originals.dispose) &&
         hook("_ZN2v812api_internal19CopyGlobalReferenceEPm", copy, originals.copy) &&
         (hook("_ZN2v812api_internal18GlobalizeReferenceEPNS_8internal7IsolateEm", globalize, originals.globalize) ||
          hook("_ZN2v812api_internal18GlobalizeReferenceEPNS_8internal7IsolateEPm", globalize, originals.globalize));
}

void reviewPersistentHandles() {
  const Locked locked(lock);
  for (Entry& entry : entries) {
    if (entry.maker == nullptr) continue;
    if (!isStillThere(entry)) {
      forget(entry);
    } else if (!v8SlotAt(entry.slot).isStrong()) {
      if (entry.proxy != nullptr) entry.proxy->clear(kHandle);
    } else if (entry.proxy != nullptr) {
      entry.proxy->set(kHandle);
    } else {
      entry.proxy = makeProxy(Kind::Persistent, entry.slot, entry.origin);
    }
  }
}

void abandonPersistentHandles() {
  if (std::exchange(tornDown, true)) return;
  const Locked locked(lock);
  for (Entry& entry : entries) {
    if (entry.maker == &thisThread()) forget(entry);
  }
}

bool isStrongSlot(Address slot) { return slot != 0 && v8SlotAt(slot).isStrong(); }

void forEachWeakCallback(Visitor<Address, Address> visit) {
  const Locked locked(lock);
  for (const Entry& entry : entries) {
    if (entry.callsBack && entry.origin.onMainThread && isStillThere(entry)) visit(entry.slot, entry.parameter);
  }
}

}  // namespace mpatrol
