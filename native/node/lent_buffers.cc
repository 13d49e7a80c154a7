#include "node/lent_buffers.h"

#include <utility>

#include "checks/damage.h"
#include "node/napi.h"
#include "stacks/trace.h"

namespace mpatrol {
namespace {

// An FFI binding may take several calls to lay out its arguments before the one that uses them.
constexpr uint32_t kCallsWatched = 6;
constexpr size_t kWatched = 12;

struct Loan {
  Block* block;
  uint32_t callsLeft;
};

__thread Loan loans[kWatched] __attribute__((tls_model("initial-exec")));
__thread size_t loanCount __attribute__((tls_model("initial-exec")));

napi_status lend(napi_status status, void** data) {
  Block* block = status == napi_ok && data != nullptr ? slotAt(addressOf(*data)).block : nullptr;
  if (block == nullptr) return status;
  Loan* end = loans + loanCount;
  Loan* loan = std::find_if(loans, end, [block](const Loan& each) { return each.block == block; });
  if (loan == end && loanCount == kWatched) {
    loan = std::min_element(loans, end, [](const Loan& a, const Loan& b) { return a.callsLeft < b.callsLeft; });
  } else if (loan == end) {
    loanCount++;
  }
  *loan = {block, kCallsWatched};
  return status;
}

bool isDamaged(Thread& thread, Block& block, uint32_t serial) {
  if (!block.tryClaim(State::Live)) return false;
  Span& span = *spanAt(block.address);
  const bool damaged = !isIntact(span, block, false);
  if (damaged) {
    const Trace noFrames{0, true, false, false, {}};
    const uint32_t outer = std::exchange(thread.call.serial, serial);
    reportDamage(thread, {&span, &block}, false, &noFrames);
    thread.call.serial = outer;
  }
  block.publish(State::Live);
  return damaged;
}

}  // namespace

bool verifyLentBuffers(Thread& thread, uint32_t serial) {
  bool damaged = false;
  for (size_t index = 0; index < loanCount;) {
    damaged = isDamaged(thread, *loans[index].block, serial) || damaged;
    if (--loans[index].callsLeft == 0) {
      loans[index] = loans[--loanCount];
    } else {
      index++;
    }
  }
  return damaged;
}

void installBufferHooks() {
  MP_HOOK(get_buffer_info, [](napi_env env, napi_value value, void** data, size_t* length) {
    return lend(napi.get_buffer_info(env, value, data, length), data);
  });
  MP_HOOK(get_arraybuffer_info, [](napi_env env, napi_value value, void** data, size_t* length) {
    return lend(napi.get_arraybuffer_info(env, value, data, length), data);
  });
  MP_HOOK(get_typedarray_info, [](napi_env env, napi_value value, napi_typedarray_type* type, size_t* length,
                                  void** data, napi_value* buffer, size_t* offset) {
    return lend(napi.get_typedarray_info(env, value, type, length, data, buffer, offset), data);
  });
  MP_HOOK(get_dataview_info,
          [](napi_env env, napi_value value, size_t* length, void** data, napi_value* buffer, size_t* offset) {
            return lend(napi.get_dataview_info(env, value, length, data, buffer, offset), data);
          });
  MP_HOOK(create_buffer, [](napi_env env, size_t length, void** data, napi_value* result) {
    return lend(napi.create_buffer(env, length, data, result), data);
  });
  MP_HOOK(create_arraybuffer, [](napi_env env, size_t length, void** data, napi_value* result) {
    return lend(napi.create_arraybuffer(env, length, data, result), data);
  });
}

}  // namespace mpatrol
