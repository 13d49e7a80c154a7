#include "node/main_references.h"

#include "heap/hash_table.h"
#include "threads/thread.h"

namespace mpatrol {
namespace {

// The latest reference in a slot.
struct Maker {
  const Block* reference;
  bool isMain;

  uint64_t hash() const { return mix(0, addressOf(reference)); }
  bool sameKey(const Maker& other) const { return reference == other.reference; }
};

Lock lock;
// Empty until a worker thread makes a reference.
HashTable<Maker> makers;
std::atomic<bool> anyOfOtherThreads;

napi_ref asReference(Address address) { return pointerTo<napi_ref__>(address); }

}  // namespace

void noteReference(const Block* reference) {
  const bool isMain = thisThread().isMain;
  if (reference == nullptr || (isMain && !anyOfOtherThreads.load(std::memory_order_acquire))) return;
  const Locked locked(lock);
  anyOfOtherThreads = true;
  makers.findOrAdd({reference, isMain}).isMain = isMain;
}

bool isReferenceOfMainThread(const Block& block) {
  const Kind kind = block.kind;
  const bool isReference = kind == Kind::Reference || kind == Kind::WrapReference || kind == Kind::FinalizerReference;
  if (!isReference || block.current() != State::Live || !block.has(kHandle)) return false;
  const Locked locked(lock);
  const Maker* maker = makers.find({&block, false});
  return maker == nullptr || maker->isMain;
}

napi_value objectOf(napi_env env, Address reference) {
  napi_value value = nullptr;
  napi_valuetype type = napi_undefined;
  if (napi.get_reference_value(env, asReference(reference), &value) != napi_ok || value == nullptr) return nullptr;
  napi.type_of(env, value, &type);
  return type == napi_object || type == napi_function || type == napi_external ? value : nullptr;
}

bool isStrong(napi_env env, Address reference) {
  if (objectOf(env, reference) == nullptr) return false;
  uint32_t count = 0;
  napi.reference_ref(env, asReference(reference), nullptr);
  napi.reference_unref(env, asReference(reference), &count);
  return count != 0;
}

uint32_t weaken(napi_env env, Address reference) {
  uint32_t count = 0;
  for (uint32_t left = 1; left != 0 && napi.reference_unref(env, asReference(reference), &left) == napi_ok;) count++;
  return count;
}

void strengthen(napi_env env, Address reference, uint32_t count) {
  for (; count != 0; count--) napi.reference_ref(env, asReference(reference), nullptr);
}

}  // namespace mpatrol
