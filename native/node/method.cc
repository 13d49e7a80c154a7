#include "node/method.h"

#include <cstdio>

#include "threads/thread.h"

namespace mpatrol {
namespace {

// The methods of other threads give no answer.
Json mainAnswer;

napi_value runMethod(napi_env env, napi_callback_info info) {
  Call call(env, info);
  Json none;
  Json& answer = thisThread().isMain ? mainAnswer : none;
  answer.clear();
  reinterpret_cast<decltype(Method::run)>(call.data())(call, answer);
  if (answer.size() != 0) napi.create_string_utf8(env, answer.data(), answer.size(), &call.result);
  return call.result;
}

}  // namespace

Call::Call(napi_env env, napi_callback_info info) : env_(env), arguments_{}, data_(nullptr), text_{} {
  size_t count = kArguments;
  napi.get_cb_info(env, info, &count, arguments_, nullptr, &data_);
}

size_t Call::numberOf(napi_value value) const {
  double number = 0;
  napi.get_value_double(env_, value, &number);
  constexpr double kLargest = 0x1p63;
  return number > 0 ? static_cast<size_t>(std::min(number, kLargest)) : 0;
}

void Call::numbers(size_t index, InternalVector<size_t>& values) const {
  uint32_t length = 0;
  napi.get_array_length(env_, arguments_[index], &length);
  for (uint32_t position = 0; position < length; position++) {
    napi_value element = nullptr;
    napi.get_element(env_, arguments_[index], position, &element);
    values.push(numberOf(element));
  }
}

const char* Call::text(size_t index) {
  text_[0] = '\0';
  napi.get_value_string_utf8(env_, arguments_[index], text_, sizeof text_, nullptr);
  return text_;
}

void Call::throwUnknownName(const char* name) const {
  char message[256];
  snprintf(message, sizeof message,
           "The core of jest-mpatrol does not know the name \"%.64s\". Is it of another version?", name);
  napi.throw_type_error(env_, nullptr, message);
}

Address addressIn(napi_env env, napi_value value) {
  uint64_t number = 0;
  bool lossless = false;
  if (napi.get_value_bigint_uint64(env, value, &number, &lossless) == napi_ok) return lossless ? number : 0;
  void* data = nullptr;
  if (napi.get_typedarray_info(env, value, nullptr, nullptr, &data, nullptr, nullptr) != napi_ok &&
      napi.get_arraybuffer_info(env, value, &data, nullptr) != napi_ok) {
    napi.get_dataview_info(env, value, nullptr, &data, nullptr, nullptr);
  }
  return addressOf(data);
}

void exportCallback(napi_env env, napi_value exports, const char* name, napi_callback callback, Address data) {
  napi_value function = nullptr;
  napi.create_function(env, name, NAPI_AUTO_LENGTH, callback, pointerTo(data), &function);
  napi.set_named_property(env, exports, name, function);
}

void exportMethods(napi_env env, napi_value exports, std::initializer_list<Method> methods) {
  for (const Method& method : methods) exportCallback(env, exports, method.name, runMethod, addressOf(method.run));
}

}  // namespace mpatrol
