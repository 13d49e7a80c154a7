// Node calls an addon's functions through the core, which so learns where each call begins and ends.
#pragma once

#include "node/napi.h"
#include "stacks/code.h"
#include "stacks/method_names.h"
#include "threads/thread.h"

namespace mpatrol {

enum class CallbackUse : uint8_t {
  FromJavaScript,
  FromV8,         // the same, for an addon that uses V8 directly
  Finalizer,      // (env, data, hint)
  BareFinalizer,  // (data, hint), or V8's (data, length, hint)
  WeakCallback,   // either pass of V8's
  Delivery,       // a thread-safe function's (env, function, context, data)
  Request,        // the work of a request to libuv, or its completion
};

// Returns a function that runs `callback` as a call of that use. It leaves the callback's data as it is.
Address wrapCallback(Address callback, CallbackUse use, MethodId method = 0);

// The callbacks of that request to libuv count as part of the current call.
void noteRequest(Address request);

// Whether an addon has registered a finalizer after that snapshot.
bool anyFinalizerSince(Event since);

// Runs `call.callback` as the thread's current call, and returns its result. `call` is updated with what it did.
Address runAs(Thread& thread, NodeCall& call, const Arguments& arguments);

// Runs `work(&result)` as a call from JavaScript to the C function `target`, through Node's own FFI.
napi_value callForeign(napi_env env, Address target, Visitor<napi_value*> work);

// Buffers whose memory an addon has lately asked for. Their guards are read after each of the next few calls, which
// names the JavaScript line behind an overflow that no check saw as it happened.
// `data` may point anywhere.
void noteRecentBuffer(Address data);

// Calls from JavaScript into addons so far.
size_t nativeCallCount();

}  // namespace mpatrol
