// V8 takes microseconds to describe a JavaScript stack. Its frame pointers tell at once that it is one seen before.
#pragma once

#include "node/napi.h"
#include "threads/thread.h"

namespace mpatrol {

// Shows the core how V8 lays out an interpreted frame. Its argument is the function that calls it: one function twice,
// and then another from inside that one. It answers whether the core has learnt the layout.
napi_value probeFrames(napi_env env, napi_callback_info info);

// Equal keys mean equal stacks. `frame` is the frame pointer of Node's code as it called the core. It is 0 off the main
// thread, where the probe has failed, and where a frame has no frame pointer.
uint64_t keyOfStack(const Thread& thread, Address frame);

}  // namespace mpatrol
