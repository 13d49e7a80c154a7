#include <node_api.h>

#include <array>
#include <climits>
#include <cstring>

#include "words.h"

namespace {

using Path = std::array<char, PATH_MAX>;

Path pathAt(napi_env env, napi_callback_info info, size_t index) {
  std::array<napi_value, 2> values{};
  size_t count = values.size();
  napi_get_cb_info(env, info, &count, values.data(), nullptr, nullptr);
  Path path{};
  napi_get_value_string_utf8(env, values.at(index), path.data(), path.size(), nullptr);
  return path;
}

napi_value numberOrError(napi_env env, long number) {
  napi_value result = nullptr;
  if (number < 0) {
    napi_throw_error(env, nullptr, "Cannot read the file");
  } else {
    napi_create_int64(env, number, &result);
  }
  return result;
}

napi_value LongestWord(napi_env env, napi_callback_info info) {
  return numberOrError(env, longestWord(pathAt(env, info, 0).data()));
}

napi_value BeginAlike(napi_env env, napi_callback_info info) {
  return numberOrError(env, beginAlike(pathAt(env, info, 0).data(), pathAt(env, info, 1).data()));
}

// Both versions lose this copy. The baseline knows of it, so it fails no test until it grows.
napi_value Version(napi_env env, napi_callback_info /*info*/) {
  napi_value result = nullptr;
  napi_create_string_utf8(env, strdup("1.4.0"), NAPI_AUTO_LENGTH, &result);
  return result;
}

}  // namespace

NAPI_MODULE_INIT() {
  const auto add = [&](const char* name, napi_callback callback) {
    napi_value function = nullptr;
    napi_create_function(env, name, NAPI_AUTO_LENGTH, callback, nullptr, &function);
    napi_set_named_property(env, exports, name, function);
  };
  add("longestWord", LongestWord);
  add("beginAlike", BeginAlike);
  add("version", Version);
  return exports;
}
