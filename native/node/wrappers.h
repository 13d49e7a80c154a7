// Finds the wrappers of the main thread among Node's blocks, so that making one costs nothing.
#pragma once

#include "leaks/wrappers.h"
#include "node/napi.h"

namespace mpatrol {

// An object that has been given a finalizer, by `napi_wrap`, `napi_add_finalizer` or `napi_create_external`.
struct JsWrapper {
  Address record;  // Node's, which is a weak reference to the object
  Address data;
  Address hint;
};

// Lists those whose objects are alive. Where Node's records have an unknown form it lists none, and raises a notice.
void listWrappers(napi_env env, InternalVector<JsWrapper>& wrappers, WrapperPointers& pointers);

// Null once it has been collected.
napi_value objectOf(napi_env env, const JsWrapper& wrapper);

}  // namespace mpatrol
