#include "node/callback_hooks.h"

#include "allocator/allocator.h"
#include "heap/clock.h"
#include "leaks/views.h"
#include "node/callbacks.h"
#include "node/handles.h"
#include "node/napi.h"
#include "stacks/code.h"

namespace mpatrol {
namespace {

std::atomic<Event> newestFinalizer;

napi_callback asCall(napi_callback callback, void* data) {
  keepIfHandle(data);
  return wrapped(callback, CallbackUse::FromJavaScript);
}

napi_finalize asFinalizer(napi_finalize finalize, void* data, void* hint) {
  keepIfHandle(data);
  keepIfHandle(hint);
  if (finalize != nullptr && !thisThread().loading && codeAt(addressOf(finalize)).role() == Role::Addon) {
    newestFinalizer.store(now(), std::memory_order_relaxed);
  }
  return wrapped(finalize, CallbackUse::Finalizer);
}

template <typename Define>
napi_status withWrapped(const napi_property_descriptor* properties, size_t count, Define&& define) {
  const bool any = properties != nullptr && count != 0;
  auto* copies = static_cast<napi_property_descriptor*>(any ? allocateForCore(count * sizeof *properties) : nullptr);
  if (copies == nullptr) return define(properties);
  for (size_t index = 0; index < count; index++) {
    napi_property_descriptor& copy = copies[index] = properties[index];
    for (napi_callback* callback : {&copy.method, &copy.getter, &copy.setter}) *callback = asCall(*callback, copy.data);
  }
  const napi_status status = define(copies);
  releaseForCore(copies);
  return status;
}

napi_status wrap(napi_env env, napi_value object, void* data, napi_finalize finalize, void* hint, napi_ref* result) {
  const auto call = [&] { return napi.wrap(env, object, data, asFinalizer(finalize, data, hint), hint, result); };
  if (result == nullptr) return call();
  const napi_status status = makeHandle(call);
  if (status == napi_ok) trackHandle(MP_CALLER(), *result, Kind::WrapReference);
  return status;
}

napi_status addFinalizer(napi_env env, napi_value object, void* data, napi_finalize finalize, void* hint,
                         napi_ref* result) {
  const auto call = [&] {
    return napi.add_finalizer(env, object, data, asFinalizer(finalize, data, hint), hint, result);
  };
  if (result == nullptr) return call();
  const napi_status status = makeHandle(call);
  if (status == napi_ok) trackHandle(MP_CALLER(), *result, Kind::FinalizerReference);
  return status;
}

}  // namespace

bool anyFinalizerSince(Event since) { return newestFinalizer > since; }

void installCallbackHooks() {
  MP_HOOK(wrap, wrap);
  MP_HOOK(add_finalizer, addFinalizer);
  MP_HOOK(create_function,
          [](napi_env env, const char* name, size_t length, napi_callback callback, void* data, napi_value* result) {
            return napi.create_function(env, name, length, asCall(callback, data), data, result);
          });
  MP_HOOK(define_properties,
          [](napi_env env, napi_value object, size_t count, const napi_property_descriptor* properties) {
            return withWrapped(properties, count,
                               [&](auto* copies) { return napi.define_properties(env, object, count, copies); });
          });
  MP_HOOK(define_class, [](napi_env env, const char* name, size_t length, napi_callback constructor, void* data,
                           size_t count, const napi_property_descriptor* properties, napi_value* result) {
    return withWrapped(properties, count, [&](auto* copies) {
      return napi.define_class(env, name, length, asCall(constructor, data), data, count, copies, result);
    });
  });
  MP_HOOK(create_external, [](napi_env env, void* data, napi_finalize finalize, void* hint, napi_value* result) {
    return napi.create_external(env, data, asFinalizer(finalize, data, hint), hint, result);
  });
  MP_HOOK(create_external_buffer,
          [](napi_env env, size_t length, void* data, napi_finalize finalize, void* hint, napi_value* result) {
            noteView(addressOf(__builtin_return_address(0)), addressOf(data));
            return napi.create_external_buffer(env, length, data, asFinalizer(finalize, data, hint), hint, result);
          });
  MP_HOOK(create_external_arraybuffer,
          [](napi_env env, void* data, size_t length, napi_finalize finalize, void* hint, napi_value* result) {
            noteView(addressOf(__builtin_return_address(0)), addressOf(data));
            return napi.create_external_arraybuffer(env, data, length, asFinalizer(finalize, data, hint), hint, result);
          });
  MP_HOOK(set_instance_data, [](auto env, void* data, napi_finalize finalize, void* hint) {
    return napi.set_instance_data(env, data, asFinalizer(finalize, data, hint), hint);
  });
  MP_HOOK(add_async_cleanup_hook,
          [](auto env, napi_async_cleanup_hook hook, void* argument, napi_async_cleanup_hook_handle* handle) {
            keepIfHandle(argument);
            return napi.add_async_cleanup_hook(env, hook, argument, handle);
          });
  MP_HOOK(add_env_cleanup_hook, [](auto env, napi_cleanup_hook hook, void* argument) {
    keepIfHandle(argument);
    return napi.add_env_cleanup_hook(env, hook, argument);
  });
}

}  // namespace mpatrol
