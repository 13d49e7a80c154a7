#include <iterator>

#include "cursor.h"

namespace {

napi_value firstArgument(napi_env env, napi_callback_info info) {
  napi_value value = nullptr;
  size_t count = 1;
  napi_get_cb_info(env, info, &count, &value, nullptr, nullptr);
  return value;
}

void destroy(napi_env env, void* data, void* /*hint*/) {
  auto* cursor = static_cast<Cursor*>(data);
  napi_delete_reference(env, cursor->table);
  delete cursor;
}

napi_value OpenCursor(napi_env env, napi_callback_info info) {
  napi_value wrapper = nullptr;
  napi_create_object(env, &wrapper);
  auto* cursor = new Cursor;
  attach(env, *cursor, wrapper, firstArgument(env, info));
  napi_wrap(env, wrapper, cursor, destroy, nullptr, nullptr);
  return wrapper;
}

napi_value TableOf(napi_env env, napi_callback_info info) {
  void* data = nullptr;
  napi_value table = nullptr;
  if (napi_unwrap(env, firstArgument(env, info), &data) != napi_ok) return nullptr;
  napi_get_reference_value(env, static_cast<Cursor*>(data)->table, &table);
  return table;
}

}  // namespace

NAPI_MODULE_INIT() {
  const napi_property_descriptor functions[] = {
      {"openCursor", nullptr, OpenCursor, nullptr, nullptr, nullptr, napi_enumerable, nullptr},
      {"tableOf", nullptr, TableOf, nullptr, nullptr, nullptr, napi_enumerable, nullptr},
  };
  napi_define_properties(env, exports, std::size(functions), functions);
  return exports;
}
