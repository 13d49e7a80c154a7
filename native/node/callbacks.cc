#include "node/callbacks.h"

#include <utility>

#include "heap/notices.h"
#include "node/callers.h"
#include "node/lent_buffers.h"
#include "stacks/code.h"

// Each thunk is 16 bytes of code that passes its own number on as a fifth argument.
#define MP_THUNKS "16384"
extern "C" __attribute__((visibility("hidden"))) const char mp_thunks[];

#if defined(__x86_64__)
#define MP_THUNK "endbr64\n movl $mp_index, %r8d\n jmp mp_dispatch\n"
#else
#define MP_THUNK "hint 34\n mov w4, #mp_index\n b mp_dispatch\n"
#endif

asm(".pushsection .text\n .balign 16\n mp_thunks:\n .set mp_index, 0\n .rept " MP_THUNKS "\n" MP_THUNK
    ".balign 16\n .set mp_index, mp_index + 1\n .endr\n .popsection");

namespace mpatrol {
namespace {

constexpr size_t kThunks = 16384;
constexpr size_t kThunkBytes = 16;
constexpr Address kFinalizerBit = Address{1} << 63;

// A hash table whose index is the thunk's number.
std::atomic<Address> targets[kThunks];
std::atomic<uint32_t> serials;

// An addon may return a handle from a scope that it has closed. That works as long as no new handle takes its slot, so
// the value moves to a slot of its own before the stack is taken.
Address noteCallerKeeping(Address result, napi_env env, uint32_t serial, bool beyondBudget) {
  bool throwing = false;
  napi.is_exception_pending(env, &throwing);
  const bool hasValue = result != 0 && !throwing;
  Address value = hasValue ? load<Address>(result) : 0;
  napi_escapable_handle_scope scope = nullptr;
  napi_value kept = nullptr;
  napi.open_escapable_handle_scope(env, &scope);
  if (hasValue) napi.escape_handle(env, scope, reinterpret_cast<napi_value>(&value), &kept);
  noteCaller(env, serial, beyondBudget);
  napi.close_escapable_handle_scope(env, scope);
  return addressOf(kept);
}

Address callFromJavaScript(Thread& thread, Address callback, const Arguments& arguments) {
  if (roleOfCaller(callback + 1) != Role::Addon) return invokeCallback(callback, arguments);
  HostCall call{callback, serials.fetch_add(1, std::memory_order_relaxed) + 1, 0, false};
  const Address result = runAs(thread, call, arguments);
  const bool damaged = verifyLentBuffers(thread, call.serial);
  if (!damaged && call.evidence <= 0) return result;
  return noteCallerKeeping(result, pointerTo<napi_env__>(arguments.values[0]), call.serial, damaged);
}

}  // namespace

Address runAs(Thread& thread, HostCall& call, const Arguments& arguments) {
  std::swap(thread.call, call);
  const Address result = invokeCallback(thread.call.callback, arguments);
  std::swap(thread.call, call);
  return result;
}

Address wrapCallback(Address callback, CallbackUse use) {
  if (callback == 0 || callback - addressOf(mp_thunks) < kThunks * kThunkBytes) return callback;
  const Address target = use == CallbackUse::Finalizer ? callback | kFinalizerBit : callback;
  const size_t first = (target * 0x9E3779B97F4A7C15ULL >> 40) % kThunks;
  constexpr size_t kProbes = 256;
  for (size_t probe = 0; probe < kProbes; probe++) {
    const size_t index = (first + probe) % kThunks;
    Address held = targets[index].load(std::memory_order_acquire);
    if (held == 0 && targets[index].compare_exchange_strong(held, target)) held = target;
    if (held == target) return addressOf(mp_thunks) + index * kThunkBytes;
  }
  raiseNotice(kCallbacksExhausted);
  return callback;
}

size_t nativeCallCount() { return serials; }

extern "C" __attribute__((used)) Address mp_dispatch(Address a, Address b, Address c, Address d, uint32_t index) {
  const Address target = targets[index].load(std::memory_order_acquire);
  Thread& thread = thisThread();
  if ((target & kFinalizerBit) == 0) return callFromJavaScript(thread, target, {{a, b, c, d}});
  const Block* data = slotAt(b).block;
  const bool dated = data != nullptr && data->current() == State::Live && data->has(kOwned);
  HostCall call{target & ~kFinalizerBit, 0, 0, true, dated ? data->event : 0};
  return runAs(thread, call, {{a, b, c, d}});
}

}  // namespace mpatrol
