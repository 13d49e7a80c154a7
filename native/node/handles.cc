#include "node/handles.h"

#include <utility>

#include "allocator/allocator.h"
#include "heap/clock.h"
#include "node/callbacks.h"
#include "node/napi.h"
#include "stacks/code.h"
#include "stacks/loading.h"
#include "stacks/sites.h"

namespace mpatrol {
namespace {

// What the core keeps beside async work. The work's own data is reachable only through this.
struct Work {
  void* data;
  napi_async_execute_callback execute;
  napi_async_complete_callback complete;
  Block* handle;
  uint32_t call;
};

struct ThreadCount {
  size_t threads;
};

// Guards the records beside thread-safe functions, which any thread may release.
Lock lock;

Block* handleAt(const void* handle) {
  Block* block = slotAt(addressOf(handle)).block;
  return block != nullptr && block->has(kHandle) && block->address == addressOf(handle) ? block : nullptr;
}

// Node's block holds the addon's data, which must not keep the handle alive by pointing back at it.
void hide(Block& handle, void* record) {
  Block& companion = *slotAt(addressOf(record)).block;
  handle.next = &companion;
  handle.set(kHidden);
  companion.set(kHidden);
}

void untrack(Block* handle) {
  if (handle == nullptr || !handle->tryClaim(State::Live)) return;
  handle->clear(kHandle | kHidden | kPinned | kLost);
  const Block* companion = std::exchange(handle->next, nullptr);
  Thread& thread = thisThread();
  if (handle->call == thread.call.serial) thread.call.evidence--;
  handle->publish(State::Live);
  if (companion != nullptr) releaseForCore(pointerTo(companion->address));
}

void executeWork(napi_env env, void* record) {
  const Work work = *static_cast<Work*>(record);
  HostCall call{addressOf(work.execute), work.call, 0, false};
  runAs(thisThread(), call, {{addressOf(env), addressOf(work.data)}});
}

void completeWork(napi_env env, napi_status status, void* record) {
  const Work work = *static_cast<Work*>(record);
  if (work.handle != nullptr) work.handle->clear(kPinned);
  HostCall call{addressOf(work.complete), work.call, 0, false};
  if (work.complete != nullptr)
    runAs(thisThread(), call, {{addressOf(env), static_cast<Address>(status), addressOf(work.data)}});
}

bool isOwnedCall(Thread& thread, const Registers& caller, Trace& trace) {
  if (thread.loading || roleOfCaller(caller.pc) == Role::Host) return false;
  traceCall(thread, caller, trace);
  return trace.owned && !isLoading(thread, trace);
}

Block* mark(Thread& thread, const Trace& trace, const void* handle, Kind kind) {
  const Slot slot = slotAt(addressOf(handle));
  if (!slot || slot.span->arena != Arena::Tracked || slot.block->address != addressOf(handle)) return nullptr;
  const SiteId site = intern(trace).id;
  Block& block = *slot.block;
  const State state = block.claim();
  block.event = now();
  block.site = site;
  block.call = thread.call.serial;
  block.kind = kind;
  block.set(kHandle);
  block.publish(state);
  thread.call.evidence++;
  return &block;
}

napi_status createAsyncWork(napi_env env, napi_value resource, napi_value name, napi_async_execute_callback execute,
                            napi_async_complete_callback complete, void* data, napi_async_work* result) {
  keepIfHandle(data);
  Thread& thread = thisThread();
  Trace trace;
  auto* work = static_cast<Work*>(
      execute != nullptr && isOwnedCall(thread, MP_CALLER(), trace) ? allocateForCore(sizeof(Work)) : nullptr);
  if (work == nullptr) return napi.create_async_work(env, resource, name, execute, complete, data, result);
  *work = {data, execute, complete, nullptr, thread.call.serial};
  const napi_status status =
      makeHandle([&] { return napi.create_async_work(env, resource, name, executeWork, completeWork, work, result); });
  if (status != napi_ok) {
    releaseForCore(work);
    return status;
  }
  work->handle = mark(thread, trace, *result, Kind::AsyncWork);
  if (work->handle != nullptr) hide(*work->handle, work);
  return status;
}

napi_status createThreadsafeFunction(napi_env env, napi_value function, napi_value resource, napi_value name,
                                     size_t queueSize, size_t threads, void* finalizeData, napi_finalize finalize,
                                     void* context, napi_threadsafe_function_call_js callJs,
                                     napi_threadsafe_function* result) {
  keepIfHandle(finalizeData);
  keepIfHandle(context);
  const napi_status status = makeHandle([&] {
    return napi.create_threadsafe_function(env, function, resource, name, queueSize, threads, finalizeData,
                                           wrapped(finalize, CallbackUse::Finalizer), context, callJs, result);
  });
  Block* handle = status == napi_ok ? trackHandle(MP_CALLER(), *result, Kind::ThreadsafeFunction) : nullptr;
  auto* count = static_cast<ThreadCount*>(handle == nullptr ? nullptr : allocateForCore(sizeof(ThreadCount)));
  if (count == nullptr) return status;
  count->threads = threads;
  hide(*handle, count);
  return status;
}

// Once its last thread has released it, Node frees a thread-safe function by itself, in its own time.
void countThreads(napi_threadsafe_function function, int change, bool abort) {
  const Locked locked(lock);
  Block* handle = handleAt(function);
  if (handle == nullptr || handle->next == nullptr) return;
  size_t& threads = pointerTo<ThreadCount>(handle->next->address)->threads;
  threads += static_cast<size_t>(change);
  if (abort || threads == 0) untrack(handle);
}

napi_status createReference(napi_env env, napi_value value, uint32_t count, napi_ref* result) {
  const napi_status status = makeHandle([&] { return napi.create_reference(env, value, count, result); });
  if (status == napi_ok) trackHandle(MP_CALLER(), *result, Kind::Reference);
  return status;
}

napi_status createPromise(napi_env env, napi_deferred* deferred, napi_value* promise) {
  const napi_status status = makeHandle([&] { return napi.create_promise(env, deferred, promise); });
  if (status == napi_ok) trackHandle(MP_CALLER(), *deferred, Kind::Deferred);
  return status;
}

// Node refuses to settle a promise of a worker thread that is being terminated, and the addon can do no more.
template <auto Napi::*kSettle>
napi_status settle(napi_env env, napi_deferred deferred, napi_value value) {
  bool throwing = false;
  napi.is_exception_pending(env, &throwing);
  const napi_status status = (napi.*kSettle)(env, deferred, value);
  if (!throwing && (status == napi_pending_exception || status == napi_cannot_run_js)) untrack(handleAt(deferred));
  return status;
}

}  // namespace

Block* trackHandle(const Registers& caller, const void* handle, Kind kind) {
  Thread& thread = thisThread();
  Trace trace;
  return isOwnedCall(thread, caller, trace) ? mark(thread, trace, handle, kind) : nullptr;
}

void keepIfHandle(const void* data) {
  if (Block* handle = handleAt(data)) handle->set(kPinned);
}

void installHandleHooks() {
  MP_HOOK(create_reference, createReference);
  MP_HOOK(create_promise, createPromise);
  MP_HOOK(resolve_deferred, settle<&Napi::resolve_deferred>);
  MP_HOOK(reject_deferred, settle<&Napi::reject_deferred>);
  MP_HOOK(create_async_work, createAsyncWork);
  MP_HOOK(create_threadsafe_function, createThreadsafeFunction);
  MP_HOOK(delete_reference, [](auto env, napi_ref reference) {
    untrack(handleAt(reference));
    return napi.delete_reference(env, reference);
  });
  MP_HOOK(delete_async_work, [](napi_env env, napi_async_work work) {
    untrack(handleAt(work));
    return napi.delete_async_work(env, work);
  });
  MP_HOOK(queue_async_work, [](auto env, napi_async_work work) {
    const napi_status status = napi.queue_async_work(env, work);
    if (status == napi_ok) keepIfHandle(work);
    return status;
  });
  MP_HOOK(call_threadsafe_function,
          [](napi_threadsafe_function function, void* data, napi_threadsafe_function_call_mode mode) {
            keepIfHandle(data);
            return napi.call_threadsafe_function(function, data, mode);
          });
  MP_HOOK(acquire_threadsafe_function, [](napi_threadsafe_function function) {
    countThreads(function, 1, false);
    return napi.acquire_threadsafe_function(function);
  });
  MP_HOOK(release_threadsafe_function,
          [](napi_threadsafe_function function, napi_threadsafe_function_release_mode mode) {
            countThreads(function, -1, mode == napi_tsfn_abort);
            return napi.release_threadsafe_function(function, mode);
          });
}

}  // namespace mpatrol
