// The JavaScript stacks behind native calls.
#pragma once

#include "node/napi.h"
#include "output/json.h"
#include "threads/thread.h"

namespace mpatrol {

// In each test, this many calls that leave blocks behind get their stack taken.
constexpr int32_t kCallersPerTest = 10'000;

void findStackTraceApi();
void renewCallerBudget();
// For `noteV8Caller`. A check may follow a warm-up that made the same calls.
void forgetLikeCalls();
// The ids given out so far stand for nothing afterwards.
void forgetCallers();

// Call it as the call returns, never from inside the allocator. It runs no JavaScript.
void noteCaller(napi_env env, const NodeCall& call, bool beyondBudget);

// An addon that uses V8 directly has no environment, so the core lends its own, on each thread that runs JavaScript.
void lendEnvironment(napi_env env);
// As `noteCaller`, for such an addon. It leaves the call's result and its exception alone. Of the calls that leave
// the same behind, only a test's first thousand get a stack.
void noteV8Caller(const NodeCall& call);

// The id of the stack that was taken for a call, or 0. Takes no lock.
uint32_t callerOfCall(uint32_t serial);
void writeCaller(Json& json, uint32_t id);

}  // namespace mpatrol
