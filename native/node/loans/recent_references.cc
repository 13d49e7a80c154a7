#include "node/loans/recent_references.h"

#include "node/handles.h"
#include "node/main_references.h"
#include "node/method.h"

namespace mpatrol {

// Null unless the reference still exists and is strong.
napi_value RecentReferences::Entry::strongValue() const {
  if (handle == nullptr || !handle->isLiveResource() || !handle->has(kHandle)) return nullptr;
  if (handle->event != event || handle->call != call) return nullptr;
  const Reference reference(handle->address);
  return reference.isStrong(env) ? reference.object(env) : nullptr;
}

void RecentReferences::add(Address env, Address reference) {
  const Block* handle = handleAt(reference);
  if (handle == nullptr) return;
  latest_[added_++ % kRemembered] = {pointerTo<napi_env__>(env), handle, handle->event, handle->call};
}

void RecentReferences::forEachBlockHeld(Visitor<const Block&> visit) const {
  for (const Entry& entry : latest_) {
    napi_value value = entry.strongValue();
    if (value == nullptr) continue;
    void* data = pointerTo(addressIn(entry.env, value));
    if (data == nullptr && napi.get_value_external(entry.env, value, &data) != napi_ok) {
      napi.unwrap(entry.env, value, &data);
    }
    if (const Block* block = slotAt(addressOf(data)).block) visit(*block);
  }
}

}  // namespace mpatrol
