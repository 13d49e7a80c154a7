// Node calls an addon's functions through the core, which so learns where each call begins and ends.
#pragma once

#include "threads/invoke.h"
#include "threads/thread.h"

namespace mpatrol {

enum class CallbackUse : uint8_t { FromJavaScript, Finalizer };

// Returns a function that runs `callback` as a call of that use. It leaves the callback's data as it is.
Address wrapCallback(Address callback, CallbackUse use);

template <typename Function>
Function wrapped(Function callback, CallbackUse use) {
  return reinterpret_cast<Function>(wrapCallback(reinterpret_cast<Address>(callback), use));
}

// Runs `call.callback` as the thread's current call, and returns its result. `call` is updated with what it did.
Address runAs(Thread& thread, HostCall& call, const Arguments& arguments);

// Calls from JavaScript into addons so far.
size_t nativeCallCount();

}  // namespace mpatrol
