// The kinds of environment in napi_functions.inc, which say on which threads a function may be called.
#pragma once

#include "node/environments.h"
#include "node/parameters/parameter.h"

namespace mpatrol::parameters {

template <bool kTouchesV8>
struct OwnersEnv : Parameter {
  MP_ADMITS {
    if (MP_LIKELY(isPlainlyOwner(call.thread, call.env()))) return true;
    const Ownership ownership = checkOwner(call.napiCaller(), call.env(), call.handle());
    if (ownership == Ownership::Allowed || (ownership == Ownership::OtherThread && !kTouchesV8)) return true;
    call.status = napi_generic_failure;
    call.isOnWrongThread = true;
    return false;
  }
};

// Only for the owner. Another thread's call is reported and refused.
struct Env : OwnersEnv<true> {};
// Only for the owner too. Another thread's call goes ahead, since it touches only the event loop, which would otherwise
// wait for ever.
struct LoopEnv : OwnersEnv<false> {};
// The function reads a field or a constant, and neither V8 nor the event loop.
struct AnyThreadEnv : Parameter {};

// It hides its environment. The call goes ahead on any thread, since the environment cannot end without it.
struct CleanupHandle : Parameter {
  MP_BEFORE { checkRunsJavaScript(call.napiCaller()); }
};

}  // namespace mpatrol::parameters
