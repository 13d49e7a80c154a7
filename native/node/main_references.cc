#include "node/main_references.h"

#include "heap/hash_table.h"
#include "leaks/proxies.h"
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

// As V8 stores it. No collection takes it, and no handle of it is empty.
constexpr Address kSmallInteger = Address{1} << 32;

bool isObject(napi_env env, napi_value value) {
  napi_valuetype type = napi_undefined;
  napi.type_of(env, value, &type);
  return type == napi_object || type == napi_function || type == napi_external;
}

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
  if (block.current() != State::Live || !block.has(kHandle)) return false;
  if (!isReference) return kind == Kind::Persistent && proxyIn(block).onMainThread;
  const Locked locked(lock);
  const Maker* maker = makers.find({&block, false});
  return maker == nullptr || maker->isMain;
}

Reference Reference::ofSlot(napi_env env, Address slot) {
  Reference made;
  // A value is the address of a slot.
  auto* value = pointerTo<napi_value__>(slot);
  if (isObject(env, value) && napi.create_reference(env, value, 0, &made.reference_) == napi_ok) made.slot_ = slot;
  return made;
}

Reference Reference::ofBlock(napi_env env, const Block& block) {
  if (!isReferenceOfMainThread(block)) return {};
  return block.kind == Kind::Persistent ? ofSlot(env, proxyIn(block).name) : Reference(block.address);
}

void Reference::release(napi_env env) {
  if (slot_ != 0) napi.delete_reference(env, reference_);
  *this = {};
}

napi_value Reference::object(napi_env env) const {
  napi_value value = nullptr;
  if (reference_ != nullptr) napi.get_reference_value(env, reference_, &value);
  return value != nullptr && isObject(env, value) ? value : nullptr;
}

bool Reference::isStrong(napi_env env) const {
  if (object(env) == nullptr) return false;
  if (slot_ != 0) return true;
  uint32_t count = 0;
  napi.reference_ref(env, reference_, nullptr);
  napi.reference_unref(env, reference_, &count);
  return count != 0;
}

void Reference::suspend(napi_env env) {
  if (reference_ == nullptr || isSuspended()) return;
  if (slot_ != 0) {
    store(slot_, kSmallInteger);
    suspended_ = 1;
    return;
  }
  for (uint32_t left = 1; left != 0 && napi.reference_unref(env, reference_, &left) == napi_ok;) suspended_++;
}

void Reference::restore(napi_env env) {
  napi_value value = isSuspended() ? object(env) : nullptr;
  if (value != nullptr && slot_ != 0) store(slot_, load<Address>(addressOf(value)));
  for (; value != nullptr && slot_ == 0 && suspended_ != 0; suspended_--) napi.reference_ref(env, reference_, nullptr);
  suspended_ = 0;
}

}  // namespace mpatrol
