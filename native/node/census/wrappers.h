// Finds the wrappers of the main thread, most of them among Node's blocks, so that making one costs nothing.
#pragma once

#include "leaks/wrappers.h"
#include "node/main_references.h"

namespace mpatrol {

// An object that has been given a finalizer or a weak callback.
struct JsWrapper {
  Reference reference;  // Node's own record of it, or a slot
  Address record;       // 0 for a slot
  Address data;
  Address hint;
  Event made;

  // Null once it has been collected.
  napi_value object(napi_env env) const;
  // For a slot whose object has died, and whose callback has not been called.
  void dropData() const;
};

// Both add those whose objects are alive. Where Node's records have an unknown form, they raise a notice.
void listWrappers(napi_env env, InternalVector<JsWrapper>& wrappers, WrapperPointers& pointers);
// V8 has more pointers to their memory, so a census can only tell whose that is.
void listExternalBuffers(napi_env env, InternalVector<JsWrapper>& wrappers, WrapperPointers& pointers);

}  // namespace mpatrol
