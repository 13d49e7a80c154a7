#include "node/pins.h"

#include "heap/hash_table.h"

namespace mpatrol {
namespace {

// The flag kPinned stands for a handle's first pin, and this for any more.
struct FurtherPins {
  const Block* handle;
  size_t count;

  uint64_t hash() const { return mix(0, addressOf(handle)); }
  bool sameKey(const FurtherPins& other) const { return handle == other.handle; }
};

Lock lock;
HashTable<FurtherPins> further;

}  // namespace

void pin(Address data) {
  Block* handle = handleIn(data);
  if (handle == nullptr) return;
  const Locked locked(lock);
  if (handle->has(kPinned)) {
    further.findOrAdd({handle, 0}).count++;
    return;
  }
  handle->set(kPinned);
  // An earlier handle in this slot may have been released while it was pinned.
  if (FurtherPins* stale = further.find({handle, 0})) stale->count = 0;
}

void unpin(Address data) {
  Block* handle = handleIn(data);
  if (handle == nullptr) return;
  const Locked locked(lock);
  FurtherPins* pins = further.find({handle, 0});
  if (pins != nullptr && pins->count != 0) {
    pins->count--;
  } else {
    handle->clear(kPinned);
  }
}

}  // namespace mpatrol
