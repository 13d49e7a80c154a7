// The core's part in the trial for cycles: see src/core/cycles.ts.
#pragma once

#include "leaks/candidates.h"
#include "node/napi.h"
#include "stacks/code.h"

namespace mpatrol {

// What the trial has shown to be lost, until `forgetCycles`.
extern InternalVector<CyclePart> cycleParts;

// Whether one of these is a strong reference that may have no holder but a wrapper.
bool mayHaveCycle(napi_env env, const InternalVector<Candidate>& judged);

// Asked before each finalizer. That of a wrapper in a lost cycle never runs, as it would not without the trial: it may
// count on its strong references to keep other wrappers alive.
bool withholdsFinalizer(Address callback, const Arguments& arguments);

}  // namespace mpatrol
