#include "node/napi_ranges.h"

#include "allocator/allocator.h"
#include "node/callbacks.h"
#include "node/pins.h"

namespace mpatrol {

napi_property_descriptor* wrapProperties(const NapiPlace& place, const napi_property_descriptor* properties,
                                         size_t count) {
  const bool any = properties != nullptr && count != 0 && count <= INT32_MAX;
  auto* copies = static_cast<napi_property_descriptor*>(any ? allocateForCore(count * sizeof *properties) : nullptr);
  for (size_t index = 0; copies != nullptr && index < count; index++) {
    napi_property_descriptor& copy = copies[index] = properties[index];
    checkText<char>(place, addressOf(copy.utf8name), NAPI_AUTO_LENGTH);
    pin(addressOf(copy.data));
    for (napi_callback* callback : {&copy.method, &copy.getter, &copy.setter}) {
      *callback = pointerTo<napi_value(napi_env, napi_callback_info)>(
          wrapCallback(addressOf(*callback), CallbackUse::FromJavaScript));
    }
  }
  return copies;
}

}  // namespace mpatrol
