#include "node/recent_references.h"

#include "node/handles.h"
#include "node/main_references.h"
#include "node/method.h"

namespace mpatrol {

// Null unless the reference still exists and is strong.
napi_value RecentReferences::Reference::strongValue() const {
  if (handle == nullptr || !handle->isLiveResource() || !handle->has(kHandle)) return nullptr;
  if (handle->event != event || handle->call != call) return nullptr;
  return isStrong(env, handle->address) ? objectOf(env, handle->address) : nullptr;
}

void RecentReferences::add(Address env, Address reference) {
  const Block* handle = handleAt(reference);
  if (handle == nullptr) return;
  latest_[added_++ % kRemembered] = {pointerTo<napi_env__>(env), handle, handle->event, handle->call};
}

void RecentReferences::forEachBlockHeld(Visitor<const Block&> visit) const {
  for (const Reference& reference : latest_) {
    napi_value value = reference.strongValue();
    if (value == nullptr) continue;
    void* data = pointerTo(addressIn(reference.env, value));
    if (data == nullptr && napi.get_value_external(reference.env, value, &data) != napi_ok) {
      napi.unwrap(reference.env, value, &data);
    }
    if (const Block* block = slotAt(addressOf(data)).block) visit(*block);
  }
}

}  // namespace mpatrol
