// Which thread owns a napi_env: the one that runs its isolate. Nothing is remembered about an environment, so it does
// not matter that a later one may get its address.
#pragma once

#include "node/napi_ranges.h"

namespace mpatrol {

// Call it on each thread that runs JavaScript, with the core's own environment. Returns false if this Node's differ
// from those that the core knows.
bool watchEnvironments(napi_env own);

// It follows the pointer to the environment's virtual functions.
MP_INLINE Address isolateOf(Address env) { return load<Address>(env + kWord); }

// Node itself refuses a null one.
MP_INLINE bool isPlainlyOwner(const Thread& thread, Address env) {
  return env == 0 || isolateOf(env) == thread.js.isolate;
}

enum class Ownership : uint8_t { Allowed, OtherThread, Ended };

// Reports a call that the thread may not make. `handle` is the one that the call is about, or 0.
MP_COLD Ownership checkOwner(const NapiCaller& caller, Address env, Address handle);

// For a function that is given no environment, and yet is only for its owner.
void checkRunsJavaScript(const NapiCaller& caller);

// Changes the count of another thread's reference and leaves V8 alone, so the reference stays as strong as it was.
// Returns the status for the addon.
napi_status countWithoutV8(Address reference, int change, Address result);

}  // namespace mpatrol
