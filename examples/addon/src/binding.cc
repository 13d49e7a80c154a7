#include <node_api.h>

#include <array>
#include <cstdlib>

#include "url.h"

namespace {

using Argument = std::array<char, 2048>;

// An argument that is not a string reads as the empty one.
std::array<Argument, 2> readArguments(napi_env env, napi_callback_info info) {
  std::array<napi_value, 2> values{};
  size_t count = values.size();
  napi_get_cb_info(env, info, &count, values.data(), nullptr, nullptr);
  std::array<Argument, 2> texts{};
  for (size_t i = 0; i < values.size(); i++) {
    napi_get_value_string_utf8(env, values[i], texts[i].data(), texts[i].size(), nullptr);
  }
  return texts;
}

napi_value handOver(napi_env env, char* text, const char* failure) {
  napi_value result = nullptr;
  if (text == nullptr) {
    napi_throw_error(env, nullptr, failure);
  } else {
    napi_create_string_utf8(env, text, NAPI_AUTO_LENGTH, &result);
  }
  free(text);
  return result;
}

napi_value Encode(napi_env env, napi_callback_info info) {
  return handOver(env, encode(readArguments(env, info)[0].data()), "Cannot encode the text");
}

napi_value Decode(napi_env env, napi_callback_info info) {
  return handOver(env, decode(readArguments(env, info)[0].data()), "Cannot decode the text");
}

napi_value Lookup(napi_env env, napi_callback_info info) {
  const auto [query, key] = readArguments(env, info);
  return handOver(env, lookup(query.data(), key.data()), "Cannot find the key");
}

}  // namespace

NAPI_MODULE_INIT() {
  const napi_property_descriptor functions[] = {
      {"encode", nullptr, Encode, nullptr, nullptr, nullptr, napi_enumerable, nullptr},
      {"decode", nullptr, Decode, nullptr, nullptr, nullptr, napi_enumerable, nullptr},
      {"lookup", nullptr, Lookup, nullptr, nullptr, nullptr, napi_enumerable, nullptr},
  };
  napi_define_properties(env, exports, std::size(functions), functions);
  return exports;
}
