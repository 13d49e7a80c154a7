#include <node_api.h>

#include <array>

#include "slug.h"

static napi_value Slug(napi_env env, napi_callback_info info) {
  napi_value value = nullptr;
  size_t count = 1;
  napi_get_cb_info(env, info, &count, &value, nullptr, nullptr);
  std::array<char, 256> title{};
  napi_get_value_string_utf8(env, value, title.data(), title.size(), nullptr);
  napi_create_string_utf8(env, slugOf(title.data()).c_str(), NAPI_AUTO_LENGTH, &value);
  return value;
}

NAPI_MODULE_INIT() {
  const napi_property_descriptor slug = {"slug", nullptr, Slug, nullptr, nullptr, nullptr, napi_enumerable, nullptr};
  napi_define_properties(env, exports, 1, &slug);
  return exports;
}
