// The references and persistent handles of the main thread, from outside the addon that holds them.
#pragma once

#include "heap/block.h"
#include "node/napi.h"

namespace mpatrol {

// For each new N-API reference. No other thread's may be touched from the main one.
void noteReference(const Block* reference);
// Also for the proxy of a strong persistent handle.
bool isReferenceOfMainThread(const Block& block);

// An N-API reference, or one of V8's slots beside a weak reference of the core's to the same object.
class Reference {
 public:
  Reference() = default;
  explicit Reference(Address reference) : reference_(pointerTo<napi_ref__>(reference)) {}
  // Either must be given back with `release`.
  static Reference ofSlot(napi_env env, Address slot);
  static Reference ofBlock(napi_env env, const Block& block);
  void release(napi_env env);

  // Null once it has been collected, and for a value that cannot be held weakly.
  napi_value object(napi_env env) const;
  // A slot passes for strong.
  bool isStrong(napi_env env) const;
  Address slot() const { return slot_; }

  // Until `restore`, it neither keeps its object alive nor, if it is a slot, calls back when that dies. The object must
  // have lived through a full collection.
  void suspend(napi_env env);
  bool isSuspended() const { return suspended_ != 0; }
  void restore(napi_env env);

 private:
  napi_ref reference_ = nullptr;
  Address slot_ = 0;
  uint32_t suspended_ = 0;  // the count that it had
};

}  // namespace mpatrol
