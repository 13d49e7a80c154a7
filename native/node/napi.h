// The N-API functions that the core itself calls. They are looked up at run time, so the core also loads in programs
// that are not Node.
#pragma once

#include <node_api.h>

namespace mpatrol {

// clang-format off
#define MP_NAPI_FUNCTIONS(X) \
  X(call_function) X(close_escapable_handle_scope) X(create_buffer) X(create_buffer_copy) X(create_function) \
  X(create_string_utf8) X(escape_handle) X(get_array_length) X(get_arraybuffer_info) X(get_cb_info) X(get_element) \
  X(get_typedarray_info) X(get_dataview_info) X(get_undefined) X(get_value_bigint_uint64) X(get_value_double) \
  X(get_value_string_utf8) X(is_exception_pending) X(open_escapable_handle_scope) X(set_named_property) \
  X(throw_type_error) X(create_object) X(wrap) X(remove_wrap) X(delete_reference) X(get_reference_value) \
  X(create_reference) X(create_external_arraybuffer) X(reference_ref) X(reference_unref) X(add_env_cleanup_hook) \
  X(get_boolean) X(get_value_external) X(unwrap) X(open_handle_scope) X(close_handle_scope) X(create_int32)
// clang-format on

struct Napi {
#define MP_FIELD(name) decltype(&napi_##name) name;
  MP_NAPI_FUNCTIONS(MP_FIELD)
#undef MP_FIELD
  decltype(&napi_typeof) type_of;  // its own name is a keyword
};

inline Napi napi;

// v8::Isolate::GetCurrent(). Null in a Node that does not export it.
inline void* (*currentIsolate)();

}  // namespace mpatrol
