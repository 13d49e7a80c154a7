#include "node/callbacks.h"

#include <utility>

#include "checks/damage.h"
#include "heap/notices.h"
#include "node/callers.h"
#include "node/census/cycles.h"
#include "node/due_finalizers.h"
#include "node/external_lengths.h"
#include "node/handles.h"
#include "node/scopes.h"
#include "node/unreported/waiting_memory.h"
#include "stacks/trace.h"

// Each thunk is 16 bytes of code that passes its own number on as a fifth argument.
#define MP_THUNKS "16384"
extern "C" __attribute__((visibility("hidden"))) const char mp_thunks[];

asm(".pushsection .text\n .balign 16\n mp_thunks:\n .set mp_index, 0\n .rept " MP_THUNKS "\n"  //
    MP_THUNK("mp_index", "mp_dispatch") ".balign 16\n .set mp_index, mp_index + 1\n .endr\n .popsection");

namespace mpatrol {
namespace {

// An FFI binding may take several calls to lay out its arguments before the one that uses them.
constexpr uint32_t kCallsWatched = 6;
constexpr size_t kWatched = 12;

struct RecentBuffer {
  Block* block;
  uint32_t callsLeft;
};

__thread RecentBuffer recent[kWatched] __attribute__((tls_model("initial-exec")));
__thread size_t recentCount __attribute__((tls_model("initial-exec")));

bool isDamaged(Thread& thread, Block& block, const NodeCall& call) {
  if (!block.tryClaim(State::Live)) return false;
  Span& span = *spanAt(block.address);
  bool damaged = false;
  // The program may have closed the page.
  survivesFaults(thread, [&] { damaged = !isIntact(span, block, false); });
  if (damaged) {
    const Trace noFrames{0, true, false, false, {}};
    const NodeCall outer = std::exchange(thread.call, call);
    reportDamage(thread, {&span, &block}, false, &noFrames);
    thread.call = outer;
  }
  block.publish(State::Live);
  return damaged;
}

// Returns whether it found damage, which it has then reported as the work of that call.
bool verifyRecentBuffers(Thread& thread, const NodeCall& call) {
  bool damaged = false;
  for (size_t index = 0; index < recentCount;) {
    damaged = isDamaged(thread, *recent[index].block, call) || damaged;
    if (--recent[index].callsLeft == 0) {
      recent[index] = recent[--recentCount];
    } else {
      index++;
    }
  }
  return damaged;
}

constexpr unsigned kThunkBits = 14;
constexpr size_t kThunks = size_t{1} << kThunkBits;
constexpr size_t kThunkBytes = 16;
// A target is a callback, with its method and its use in the bits above the address.
constexpr unsigned kMethodShift = 48;
constexpr unsigned kUseShift = kMethodShift + kMethodBits;
static_assert(kAddressMask >> kMethodShift == 0);
// Many methods may share one callback. Their names must not use up the thunks, which the detectors need.
constexpr size_t kMostNamedThunks = kThunks / 4;

// A hash table whose index is the thunk's number.
std::atomic<Address> targets[kThunks];
std::atomic<size_t> namedThunks;
std::atomic<uint32_t> serials;
std::atomic<Event> newestFinalizer;

// The start of v8::WeakCallbackInfo, which is all inline and so cannot change.
struct WeakCallbackInfo {
  void* isolate;
  Address parameter;
  Address* secondPass;
};

uint32_t nextSerial() { return serials.fetch_add(1, std::memory_order_relaxed) + 1; }

// An addon may return a handle from a scope that it has closed. That works as long as no new handle takes its slot, so
// the value moves to a slot of its own before the stack is taken.
Address noteCallerKeeping(Address result, napi_env env, const NodeCall& call, bool beyondBudget) {
  bool throwing = false;
  napi.is_exception_pending(env, &throwing);
  const bool hasValue = result != 0 && !throwing;
  Address value = hasValue ? load<Address>(result) : 0;
  napi_escapable_handle_scope scope = nullptr;
  napi_value kept = nullptr;
  napi.open_escapable_handle_scope(env, &scope);
  if (hasValue) napi.escape_handle(env, scope, reinterpret_cast<napi_value>(&value), &kept);
  noteCaller(env, call, beyondBudget);
  napi.close_escapable_handle_scope(env, scope);
  return addressOf(kept);
}

Address concludeCall(Thread& thread, const NodeCall& call, napi_env env, Address result) {
  const bool damaged = verifyRecentBuffers(thread, call);
  return damaged || call.evidence > 0 ? noteCallerKeeping(result, env, call, damaged) : result;
}

Address callFromJavaScript(Thread& thread, Address callback, MethodId method, const Arguments& arguments,
                           bool throughNapi, Address frame) {
  const Activation activation(thread, throughNapi ? arguments.values[1] : 0);
  if (roleOfCaller(callback + 1) != Role::Addon) return invokeCallback(callback, arguments);
  NodeCall call{callback, nextSerial(), 0, false};
  call.method = method;
  call.throughV8 = !throughNapi;
  call.frame = frame;
  const size_t outerScopes = thread.scopes[kHandleScope].size();
  const Address result = runAs(thread, call, arguments);
  if (MP_UNLIKELY(throughNapi && thread.scopes[kHandleScope].size() > outerScopes))
    closeScopesLeftOpen(thread, call, outerScopes);
  if (throughNapi) return concludeCall(thread, call, pointerTo<napi_env__>(arguments.values[0]), result);
  if (call.evidence > 0) noteV8Caller(call);
  return result;
}

// The calls that have lately queued libuv's requests: a part of the request's hash, then the serial.
constexpr unsigned kRequestBits = 14;
std::atomic<uint64_t> requests[size_t{1} << kRequestBits];

uint64_t tagOf(Address request) { return request * kHashFactor >> 32; }
std::atomic<uint64_t>& entryOf(Address request) { return requests[tagOf(request) >> (32 - kRequestBits)]; }

Address continueCall(Thread& thread, Address callback, const Arguments& arguments) {
  const Address request = arguments.values[0];
  const uint64_t entry = entryOf(request).load(std::memory_order_relaxed);
  NodeCall call{callback, entry >> 32 == tagOf(request) ? static_cast<uint32_t>(entry) : 0, 0, false};
  return runAs(thread, call, arguments);
}

// When the data was made, if it is an owned block or a handle.
Event originOf(Address data) {
  const Block* block = slotAt(data).block;
  return block != nullptr && block->isLiveResource() ? block->event : 0;
}

Address finalize(Thread& thread, Address callback, const Arguments& arguments, Address data, Address hint) {
  const Event origin = originOf(data);
  NodeCall call{callback, 0, 0, true, false, origin != 0 ? origin : originOf(hint)};
  unpin(data);
  unpin(hint);
  const FinalizerWatch watch(thread, callback, data, hint);
  const Address result = runAs(thread, call, arguments);
  noteFinalizerRun(callback);
  return result;
}

Address finalizeThroughNapi(Thread& thread, Address callback, const Arguments& arguments) {
  if (withholdsFinalizer(callback, arguments)) return 0;
  const ExternalWatch watch({callback, arguments.values[1], arguments.values[2]});
  return finalize(thread, callback, arguments, arguments.values[1], arguments.values[2]);
}

Address finalizeBare(Thread& thread, Address callback, const Arguments& arguments) {
  // Its hint has no fixed place.
  const ExternalWatch watch({callback, arguments.values[0], 0});
  return finalize(thread, callback, arguments, arguments.values[0], arguments.values[1]);
}

Address runWeakCallback(Thread& thread, Address callback, const Arguments& arguments) {
  const WeakCallbackInfo& info = *pointerTo<WeakCallbackInfo>(arguments.values[0]);
  finalize(thread, callback, arguments, info.parameter, 0);
  if (info.secondPass != nullptr) *info.secondPass = wrapCallback(*info.secondPass, CallbackUse::WeakCallback);
  return 0;
}

Address deliver(Thread& thread, Address callback, const Arguments& arguments) {
  unpin(arguments.values[3]);
  NodeCall call{callback, 0, 0, false};
  return runAs(thread, call, arguments);
}

MethodId methodOf(Address target) { return (target >> kMethodShift) % (1U << kMethodBits); }

// 0 where it has none, and gets none.
Address thunkFor(Address target, bool mayAdd) {
  const size_t first = target * kHashFactor >> (64 - kThunkBits);
  constexpr size_t kProbes = 256;
  for (size_t probe = 0; probe < kProbes; probe++) {
    const size_t index = (first + probe) % kThunks;
    Address held = targets[index].load(std::memory_order_acquire);
    if (held == 0 && !mayAdd) return 0;
    if (held == 0 && targets[index].compare_exchange_strong(held, target)) {
      held = target;
      if (methodOf(target) != 0) namedThunks++;
    }
    if (held == target) return addressOf(mp_thunks) + index * kThunkBytes;
  }
  return 0;
}

bool isFinalizer(CallbackUse use) {
  return use == CallbackUse::Finalizer || use == CallbackUse::BareFinalizer || use == CallbackUse::WeakCallback;
}

}  // namespace

void noteRecentBuffer(Address data) {
  Block* block = slotAt(data).block;
  if (block == nullptr) return;
  RecentBuffer* end = recent + recentCount;
  RecentBuffer* entry = std::find_if(recent, end, [block](const RecentBuffer& each) { return each.block == block; });
  if (entry == end && recentCount == kWatched) {
    entry = std::min_element(recent, end,
                             [](const RecentBuffer& a, const RecentBuffer& b) { return a.callsLeft < b.callsLeft; });
  } else if (entry == end) {
    recentCount++;
  }
  *entry = {block, kCallsWatched};
}

Address runAs(Thread& thread, NodeCall& call, const Arguments& arguments) {
  std::swap(thread.call, call);
  const Address result = invokeCallback(thread.call.callback, arguments);
  std::swap(thread.call, call);
  return result;
}

Address wrapCallback(Address callback, CallbackUse use, MethodId method) {
  if (callback == 0 || callback - addressOf(mp_thunks) < kThunks * kThunkBytes) return callback;
  if (isFinalizer(use)) {
    const bool isOfTest = thisThread().loading == 0 && codeAt(callback).role() == Role::Addon;
    if (isOfTest) newestFinalizer.store(now(), std::memory_order_relaxed);
    noteFinalizerGiven(callback, isOfTest);
  }
  const Address target = callback | Address{static_cast<uint8_t>(use)} << kUseShift;
  Address thunk = method == 0 ? 0 : thunkFor(target | Address{method} << kMethodShift, namedThunks < kMostNamedThunks);
  if (thunk == 0) thunk = thunkFor(target, true);
  if (thunk != 0) return thunk;
  raiseNotice(kCallbacksExhausted);
  return callback;
}

void noteRequest(Address request) {
  NodeCall& call = thisThread().call;
  call.evidence++;
  entryOf(request).store(tagOf(request) << 32 | call.serial, std::memory_order_relaxed);
}

bool anyFinalizerSince(Event since) { return newestFinalizer > since; }

napi_value callForeign(napi_env env, Address target, Visitor<napi_value*> work) {
  Thread& thread = thisThread();
  NodeCall call{target, nextSerial(), 0, false, true};
  std::swap(thread.call, call);
  napi_value result = nullptr;
  work(&result);
  std::swap(thread.call, call);
  return pointerTo<napi_value__>(concludeCall(thread, call, env, addressOf(result)));
}

size_t nativeCallCount() { return serials; }

extern "C" __attribute__((used)) Address mp_dispatch(Address a, Address b, Address c, Address d, uint32_t index) {
  const Address target = targets[index].load(std::memory_order_acquire);
  Thread& thread = thisThread();
  const Address callback = target & kAddressMask;
  const Arguments arguments{{a, b, c, d}};
  const auto use = static_cast<CallbackUse>(target >> kUseShift);
  switch (use) {
    case CallbackUse::Finalizer:
      return finalizeThroughNapi(thread, callback, arguments);
    case CallbackUse::BareFinalizer:
      return finalizeBare(thread, callback, arguments);
    case CallbackUse::WeakCallback:
      return runWeakCallback(thread, callback, arguments);
    case CallbackUse::Delivery:
      return deliver(thread, callback, arguments);
    case CallbackUse::Request:
      return continueCall(thread, callback, arguments);
    default:
      return callFromJavaScript(thread, callback, methodOf(target), arguments, use == CallbackUse::FromJavaScript,
                                MP_CALLER().fp);
  }
}

}  // namespace mpatrol
