#include "node/environments.h"

#include "node/handles.h"
#include "node/scopes.h"

namespace mpatrol {
namespace {

// These are learnt on the main thread, before any addon loads. Each is 0 where that has failed.
Address virtualFunctions;
size_t countOffset;
Address (*enteredIsolate)();

bool isLiveAt(Address address) {
  const Block* block = slotAt(address).block;
  return block != nullptr && block->address == address && block->current() == State::Live;
}

size_t findCountOffset(napi_env env) {
  constexpr uint32_t kUnlikelyCount = 0x7ac5'19e3;
  napi_value object = nullptr;
  napi_ref reference = nullptr;
  napi.create_object(env, &object);
  if (napi.create_reference(env, object, kUnlikelyCount, &reference) != napi_ok) return 0;
  const size_t size = isLiveAt(addressOf(reference)) ? Operation::roomAt(reference) : 0;
  size_t found = 0;
  for (size_t offset = 0; offset + sizeof kUnlikelyCount <= size; offset += sizeof kUnlikelyCount) {
    if (load<uint32_t>(addressOf(reference) + offset) == kUnlikelyCount) found = offset;
  }
  napi.delete_reference(env, reference);
  return found;
}

void learnLayout(napi_env own) {
  enteredIsolate = findFunction<Address()>("_ZN2v87Isolate13TryGetCurrentEv");
  const Address env = addressOf(own);
  if (enteredIsolate == nullptr || !isLiveAt(env) || isolateOf(env) != enteredIsolate()) return;
  virtualFunctions = load<Address>(env);
  countOffset = findCountOffset(own);
}

Ownership ownershipOf(Thread& thread, Address env) {
  if (virtualFunctions == 0) return Ownership::Allowed;
  if (!isLiveAt(env) || load<Address>(env) != virtualFunctions) {
    // Destructors of statics and thread-locals outlast their own thread's environment, and Node bears with them.
    const bool mayHaveOwnedIt = thread.js.isolate != 0 && thread.call.callback == 0 && thread.loading == 0;
    return mayHaveOwnedIt ? Ownership::Allowed : Ownership::Ended;
  }
  if (isolateOf(env) != enteredIsolate()) return Ownership::OtherThread;
  // Either the core was not attached to this worker thread, or an addon's thread holds a v8::Locker for now.
  if (thread.runsForNode && thread.js.isolate == 0) thread.js.isolate = isolateOf(env);
  return Ownership::Allowed;
}

DetailName detailOf(const Thread& thread, Ownership ownership) {
  if (ownership == Ownership::Ended) return DetailName::EndedEnvironment;
  if (thread.js.isolate != 0) return DetailName::OtherJavaScriptThread;
  return thread.runsForNode ? DetailName::PoolThread : DetailName::AddonThread;
}

bool reportThread(Thread& thread, const NapiCaller& caller, Ownership ownership, Address handle) {
  Trace trace;
  if (!traceAddon(thread, caller, trace)) return false;
  const Slot slot = isLiveAt(handle) && isHandleKind(slotAt(handle).block->kind) ? slotAt(handle) : Slot{};
  Incident incident{MisuseCode::THREAD, Access::Call, caller.function, slot, false, {handle, handle}, &trace};
  incident.detail.what = detailOf(thread, ownership);
  // Work may well run after the test that queued it.
  incident.earlier = {thread.call.queued, thread.call.serial};
  report(thread, incident);
  return true;
}

}  // namespace

bool watchEnvironments(napi_env own) {
  Thread& thread = thisThread();
  if (thread.isMain) learnLayout(own);
  if (virtualFunctions == 0) return false;
  thread.js.isolate = isolateOf(addressOf(own));
  return watchScopes(thread, own);
}

Ownership checkOwner(const NapiCaller& caller, Address env, Address handle) {
  Thread& thread = thisThread();
  const Ownership ownership = ownershipOf(thread, env);
  const bool isFault = ownership != Ownership::Allowed && reportThread(thread, caller, ownership, handle);
  return isFault ? ownership : Ownership::Allowed;
}

void checkRunsJavaScript(const NapiCaller& caller) {
  Thread& thread = thisThread();
  if (thread.js.isolate != 0 || virtualFunctions == 0 || enteredIsolate() != 0) return;
  reportThread(thread, caller, Ownership::OtherThread, 0);
}

napi_status countWithoutV8(Address reference, int change, Address result) {
  if (countOffset == 0 || !isLiveAt(reference) || Operation::roomAt(pointerTo(reference)) <= countOffset) {
    return napi_generic_failure;
  }
  auto* count = pointerTo<uint32_t>(reference + countOffset);
  if (change < 0 && __atomic_load_n(count, __ATOMIC_RELAXED) == 0) return napi_generic_failure;
  const uint32_t left = __atomic_add_fetch(count, static_cast<uint32_t>(change), __ATOMIC_RELAXED);
  if (itemsAt(result, sizeof left) != 0 && result != 0) store(result, left);
  return napi_ok;
}

}  // namespace mpatrol
