// Node's own N-API functions. They are looked up at run time, so the core also loads in programs that are not Node.
#pragma once

#include <node_api.h>

namespace mpatrol {

// clang-format off
#define MP_NAPI_FUNCTIONS(X) \
  X(acquire_threadsafe_function) X(add_env_cleanup_hook) X(add_finalizer) X(call_threadsafe_function) \
  X(create_async_work) X(create_buffer) X(create_arraybuffer) X(create_external) X(create_external_arraybuffer) \
  X(create_external_buffer) X(create_function) X(create_promise) X(create_reference) X(create_string_utf8) \
  X(create_threadsafe_function) X(define_class) X(define_properties) X(delete_async_work) X(delete_reference) \
  X(get_arraybuffer_info) X(get_buffer_info) X(get_cb_info) X(get_dataview_info) X(get_element) X(get_array_length) \
  X(get_typedarray_info) X(get_value_bigint_uint64) X(get_value_double) X(get_value_string_utf8) X(queue_async_work) \
  X(release_threadsafe_function) X(set_instance_data) X(set_named_property) X(wrap) \
  X(is_exception_pending) X(open_escapable_handle_scope) X(escape_handle) X(close_escapable_handle_scope) \
  X(add_async_cleanup_hook) X(resolve_deferred) X(reject_deferred) X(create_buffer_copy) \
  X(create_string_latin1)
// clang-format on

struct Napi {
#define MP_FIELD(name) decltype(&napi_##name) name;
  MP_NAPI_FUNCTIONS(MP_FIELD)
#undef MP_FIELD
};

extern Napi napi;

// Must run before any hook is installed.
void findNapi();

// Node's executable outranks any preload, so this rewrites its table of symbols: addons loaded from now on get
// `hook`, whether the loader binds them or they call dlsym().
void installHook(const char* name, void* hook);

#define MP_HOOK(name, hook) \
  installHook("napi_" #name, reinterpret_cast<void*>(static_cast<decltype(&napi_##name)>(hook)))

}  // namespace mpatrol
