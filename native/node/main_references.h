// The N-API references of the main thread, from outside the addon that holds them.
#pragma once

#include "heap/block.h"
#include "node/napi.h"

namespace mpatrol {

// For each new reference. No other thread's may be touched from the main one.
void noteReference(const Block* reference);
bool isReferenceOfMainThread(const Block& block);

// Null once it has been collected, and for a value that cannot be held weakly.
napi_value objectOf(napi_env env, Address reference);
bool isStrong(napi_env env, Address reference);

// Returns the count that `strengthen` brings back.
uint32_t weaken(napi_env env, Address reference);
void strengthen(napi_env env, Address reference, uint32_t count);

}  // namespace mpatrol
